/* Sessions. A program holds one as an access token and a refresh token, and a browser as a cookie.
 * Each kind works only in its own way, so a stolen cookie cannot be refreshed. */
#pragma once

#include "auth/user.h"

struct session {
    int64_t id;
    struct user user;
    bool is_cookie;
    bool must_change_password;
    int64_t expires_at; /* of the credential that it came with */
    int64_t not_before; /* at an earlier time, that credential is from a clock that was ahead */
    const char *fingerprint;
    const char *agent_fingerprint;
};

/* What the holder of a session is given. */
struct credentials {
    const struct session *session;
    const char *secret;       /* "selector.verifier": the refresh token, or the cookie */
    const char *access_token; /* NULL for a cookie */
};

/* The refusal of any credential, whatever is wrong with it. */
extern const struct error error_bad_credentials;

/* Inside a transaction: starts a session for the task's actor. */
const struct error *sessions_open(struct task *task, const struct user *user, bool is_cookie,
                                  bool must_change_password,
                                  struct credentials *credentials) MUST_CHECK;

/* Finds the live session of a cookie or an access token. Use from another fingerprint ends it. */
const struct error *sessions_authenticate(struct task *task, struct text credential, bool is_cookie,
                                          const struct session **session) MUST_CHECK;

/* Reads a session that has passed already, with its user as they are now. It is refused if it has
 * been ended since, but not if it has expired or been refreshed. */
const struct error *sessions_confirm(struct task *task, int64_t id,
                                     const struct session **session) MUST_CHECK;

/* Exchanges a refresh token for a new pair. One that was exchanged a while ago ends its session. */
const struct error *sessions_refresh(struct task *task, struct text token,
                                     struct credentials *credentials) MUST_CHECK;

/* Ends one of the user's sessions, and audits why. `had_it` may be NULL. */
const struct error *sessions_end(struct task *task, int64_t user_id, int64_t id, const char *reason,
                                 bool *had_it) MUST_CHECK;

/* Ends all of the user's sessions but `kept_id`, which may be 0, and audits why. The one that is
 * kept is no longer held to changing the password. */
const struct error *sessions_end_others(struct task *task, int64_t user_id, int64_t kept_id,
                                        const char *reason) MUST_CHECK;

/* The rows of the user's live sessions. */
const struct error *sessions_list(struct task *task, int64_t user_id,
                                  const struct row **rows) MUST_CHECK;

/* Deletes the sessions that have run out. */
const struct error *sessions_prune(struct task *task) MUST_CHECK;
