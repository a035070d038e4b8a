/* The SQL that deletes an account. */
#pragma once

#include "auth/user.h"

/* Makes a member's row anonymous and disabled. `*changed` is 0 for staff, and for an account that
 * has been deleted already. */
const struct error *deletion_query_anonymise(struct task *task, int64_t id,
                                             int64_t *changed) MUST_CHECK;

/* Deletes the user's rows in the other tables of accounts, of which nobody has many. */
const struct error *deletion_query_remove_rows(struct db *db, int64_t id,
                                               const char *email_key) MUST_CHECK;

/* Gives a deleted account that may have rows left, or 0. */
const struct error *deletion_query_unfinished(struct db *db, int64_t *id) MUST_CHECK;

/* Records that a deleted account has no rows left. */
const struct error *deletion_query_finish(struct db *db, int64_t id) MUST_CHECK;
