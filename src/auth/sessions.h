/* Sessions. A program holds one as an access token and a refresh token, and a browser as a cookie.
 * Each kind works only in its own way, so a stolen cookie cannot be refreshed. */
#pragma once

#include "auth/user.h"

struct session {
    int64_t id;
    struct user user;
    bool is_cookie;
    bool must_change_password;
    bool has_second_factor;
    bool must_enrol;    /* require_totp applies to the user, who has no second factor */
    int64_t expires_at; /* of the credential that was presented */
    /* Before this time, the credential counts as issued by a clock that was ahead. */
    int64_t not_before;
    int64_t checked_at; /* when its user last gave their password or a code */
    const char *fingerprint;
    const char *agent_fingerprint;
};

/* The credentials that are issued to the holder of a session. */
struct credentials {
    const struct session *session;
    const char *secret;       /* "selector.verifier": the refresh token, or the cookie */
    const char *access_token; /* NULL for a cookie */
};

/* The error for every refused credential, whatever is wrong with it. */
extern const struct error error_bad_credentials;

/* Inside a transaction: starts a session for the task's actor. */
const struct error *sessions_open(struct task *task, const struct user *user, bool is_cookie,
                                  bool must_change_password,
                                  struct credentials *credentials) MUST_CHECK;

/* Finds the live session of a cookie or an access token. Using it with a different fingerprint ends
 * the session. */
const struct error *sessions_authenticate(struct task *task, struct text credential, bool is_cookie,
                                          const struct session **session) MUST_CHECK;

/* Like sessions_authenticate(), but accepts any fingerprint. */
const struct error *sessions_authenticate_unbound(struct task *task, struct text credential,
                                                  bool is_cookie,
                                                  const struct session **session) MUST_CHECK;

/* Reloads a session that was authenticated earlier in the request, with the current state of its
 * user. It is refused if it has been ended since, but not if it has expired or been refreshed. */
const struct error *sessions_confirm(struct task *task, int64_t id,
                                     const struct session **session) MUST_CHECK;

/* Whether the session's user has signed in, or given their password or a code again, within
 * recent_check_lifetime. */
const struct error *sessions_has_recent_check(struct task *task, const struct session *session,
                                              bool *is_recent) MUST_CHECK;

/* Inside a transaction: notes that the session's user has just given their password or a code. */
const struct error *sessions_record_check(struct task *task,
                                          const struct session *session) MUST_CHECK;

/* Exchanges a refresh token for a new pair. Reusing a spent token after refresh_token_grace ends
 * its session. */
const struct error *sessions_refresh(struct task *task, struct text token,
                                     struct credentials *credentials) MUST_CHECK;

/* Ends one of the user's sessions, and audits why. `was_found` may be NULL. */
const struct error *sessions_end(struct task *task, int64_t user_id, int64_t id, const char *reason,
                                 bool *was_found) MUST_CHECK;

/* Ends all of the user's sessions but `kept_id`, which may be 0, and audits why. It also clears
 * must_change_password on the session that is kept. */
const struct error *sessions_end_others(struct task *task, int64_t user_id, int64_t kept_id,
                                        const char *reason) MUST_CHECK;

/* The rows of the user's live sessions. */
const struct error *sessions_list(struct task *task, int64_t user_id,
                                  const struct row **rows) MUST_CHECK;

/* Deletes the sessions that have expired. */
const struct error *sessions_prune(struct task *task) MUST_CHECK;
