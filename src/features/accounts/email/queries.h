/* The SQL of address changes. */
#pragma once

#include "core/task.h"

/* Stores the user's one request, in place of any other. */
const struct error *email_query_save(struct task *task, const struct row *user, const char *email,
                                     const char *token_hash, int64_t expires_at);

/* Each of these gives a request whose link still works, or NULL. */
const struct error *email_query_by_token(struct task *task, const char *token_hash,
                                         const struct row **change);
const struct error *email_query_by_user(struct task *task, int64_t user_id,
                                        const struct row **change);

/* Deletes the user's request. `deleted` may be NULL. */
const struct error *email_query_delete(struct db *db, int64_t user_id, int64_t *deleted);

/* Inside a transaction: locks the user's row against any change of address, password or state, and
 * gives the row with its columns as they then are; NULL if the user is gone. */
const struct error *email_query_lock_user(struct db *db, int64_t user_id, const struct row **user);

/* Sets the user's address. A taken one is a conflict. */
const struct error *email_query_set(struct db *db, int64_t user_id, const char *email,
                                    const char *key);

/* The job that deletes expired requests. */
const struct error *email_query_prune(struct task *task);
