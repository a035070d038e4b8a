/* The rules of accounts that the routes call. No HTTP and no SQL. */
#pragma once

#include "auth/sessions.h"
#include "features/accounts/queries.h"

/* The kind of secret under which wrong passwords are counted. */
#define GUESS_PASSWORD "password"

/* One try at a password. */
struct attempt {
    const char *name; /* or an email */
    const char *password;
    int64_t arrived_at;
};

/* users.c */

/* Whether visitors may register now. If not, the error says why. */
const struct error *users_check_registration(struct task *task) MUST_CHECK;

/* Creates a member, for a visitor. */
const struct error *users_register(struct task *task, const struct new_account *account,
                                   const struct row **user) MUST_CHECK;

/* Whether `token` is that of the set-up URL, and there is no admin yet. */
const struct error *users_check_setup(struct task *task, const char *token) MUST_CHECK;

/* Creates the first admin. Of racing calls one succeeds. */
const struct error *users_set_up(struct task *task, const char *token,
                                 const struct new_account *account,
                                 const struct row **user) MUST_CHECK;

/* Changes the role, whether the user is disabled, or both; NULL leaves one as it is. The last admin
 * stays one. `*user` becomes the new row. */
const struct error *users_change(struct task *task, const enum role *role, const bool *is_disabled,
                                 const struct row **user) MUST_CHECK;

/* login.c */

/* Judges an attempt under the limits on guessing, and gives the user whose password it is. */
const struct error *login_attempt(struct task *task, const struct attempt *attempt,
                                  const struct row **user) MUST_CHECK;

/* Starts a session for a user who has just proved or chosen their password. */
const struct error *login_open_session(struct task *task, const struct row *user, bool is_cookie,
                                       struct credentials *credentials) MUST_CHECK;

/* password_change.c */

/* Sets a password of the user's own choosing, and ends their sessions but `kept_session`. */
const struct error *password_change(struct task *task, const struct row *user, const char *password,
                                    int64_t kept_session) MUST_CHECK;

/* Has a link mailed to the address, if it has an account. The caller cannot tell whether it has. */
const struct error *password_request_reset(struct task *task, const char *email) MUST_CHECK;

/* The user of a reset link that still works. */
const struct error *password_find_reset(struct task *task, const char *token,
                                        const struct row **user) MUST_CHECK;
