/* The SQL of sessions. A session's row has its own columns and its user's. */
#pragma once

#include "core/tallies.h"

/* The stored form of a "selector.verifier" token. */
struct session_secret {
    const char *selector;
    const char *verifier_hash;
};

struct session_record {
    int64_t user_id;
    struct session_secret secret;
    bool is_cookie;
    bool must_change_password;
    const char *ip_address;
    const char *user_agent;
    const char *fingerprint;
    const char *agent_fingerprint;
};

extern const struct tally_kind session_uses;

/* Each gives one session of a user who is not disabled, or NULL. */
const struct error *session_query_by_id(struct db *db, int64_t id, const struct row **row);
const struct error *session_query_by_selector(struct db *db, const char *selector,
                                              const struct row **row);

/* Finds the session by the selector of a spent refresh token. The row also has spent_hash and
 * spent_at. */
const struct error *session_query_by_spent(struct db *db, const char *selector,
                                           const struct row **row);

/* The user's sessions that have not expired, most recently used first. */
const struct error *session_query_list(struct task *task, int64_t user_id, const struct row **rows);

/* Inserts a session, and gives its id. */
const struct error *session_query_insert(struct task *task, const struct session_record *record,
                                         int64_t *id);

/* Gives the session of `row` a new secret, unless a concurrent call has done so. */
const struct error *session_query_rotate(struct task *task, const struct row *row,
                                         struct session_secret secret, bool *has_rotated);

/* Makes the present the time of the session's latest check. */
const struct error *session_query_record_check(struct task *task, int64_t id);

/* Deletes one session of the user, or all but one. */
const struct error *session_query_delete(struct db *db, int64_t user_id, int64_t id,
                                         int64_t *count);
const struct error *session_query_delete_others(struct db *db, int64_t user_id, int64_t id,
                                                int64_t *count);

/* Clears must_change_password on all of the user's sessions. */
const struct error *session_query_unrestrict(struct db *db, int64_t user_id);

/* Deletes the sessions that have expired. */
const struct error *session_query_prune(struct task *task);
