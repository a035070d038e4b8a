/* The rules of accounts that the routes call. No HTTP and no SQL. */
#pragma once

#include "auth/sessions.h"
#include "features/accounts/queries.h"

/* The kinds of secret under which failures are counted. Every failed login counts under the first,
 * and a wrong code under the second as well. */
#define GUESS_PASSWORD "password"
#define GUESS_CODE "otp"

/* Wrong codes are remembered until a right one comes, or for this long. Within the short window of
 * passwords, someone who has the password could guess for ever just below the limit. */
#define WRONG_CODE_WINDOW ((int64_t)365 * DAY)

/* One try at a password, at a code of the second factor, or at both. */
struct attempt {
    const char *name;     /* or an email */
    const char *password; /* NULL if the code alone is tried */
    const char *otp;      /* ignored beside the password of a user who has no second factor */
    bool is_login;        /* the password is not enough for a user who has a second factor */
    int64_t arrived_at;
};

/* users.c */

/* Whether visitors may register now. If not, the error says why. */
const struct error *users_check_registration(struct task *task) MUST_CHECK;

/* Creates a member, for a visitor. */
const struct error *users_register(struct task *task, const struct new_account *account,
                                   const struct row **user) MUST_CHECK;

/* Validates an account and hashes its password. This is slow, so it is done before the
 * transaction. */
const struct error *users_prepare(struct task *task, const struct new_account *account,
                                  struct user_record *record) MUST_CHECK;

/* Inside a transaction: creates the account of someone who was invited, and makes it the actor. */
const struct error *users_insert_invited(struct task *task, const struct user_record *record,
                                         const struct row **user) MUST_CHECK;

/* Inside a transaction: gives a user the role, unless they have it or a higher one. */
const struct error *users_promote(struct task *task, int64_t id, enum role role) MUST_CHECK;

/* Whether `token` is that of the set-up URL, and there is no admin yet. */
const struct error *users_check_setup(struct task *task, const char *token) MUST_CHECK;

/* Creates the first admin. If several calls race, only one succeeds. */
const struct error *users_set_up(struct task *task, const char *token,
                                 const struct new_account *account, const json_t *site_fields,
                                 const struct row **user) MUST_CHECK;

/* Changes the role, whether the user is disabled, or both; NULL leaves a value as it is. Refuses to
 * demote or disable the last admin. `*user` becomes the updated row. */
const struct error *users_change(struct task *task, const enum role *role, const bool *is_disabled,
                                 const struct row **user) MUST_CHECK;

/* NULL keeps the display name, and "" clears it. Gives the user's row as it is afterwards. */
const struct error *users_set_display_name(struct task *task, int64_t id, const char *name,
                                           const struct row **user) MUST_CHECK;

/* lookup.c */

/* The form in which names and email addresses are compared. */
const char *users_key(struct arena *arena, const char *name);

/* Finds the user with this name or email address. `*user` is NULL if there is none. */
const struct error *users_look_up(struct task *task, const char *name,
                                  const struct row **user) MUST_CHECK;

/* login.c */

/* The errors for a right password that lacks a code, and for a wrong code. */
extern const struct error error_otp_required;
extern const struct error error_invalid_otp;

/* Checks an attempt under the brute-force limits, spends its code, and gives the user. Every
 * refusal has the kind ERROR_UNAUTHENTICATED. */
const struct error *login_attempt(struct task *task, const struct attempt *attempt,
                                  const struct row **user) MUST_CHECK;

/* Starts a session for a user who has just proved or chosen their password. Refuses one who has a
 * second factor. */
const struct error *login_open_session(struct task *task, const struct row *user, bool is_cookie,
                                       struct credentials *credentials) MUST_CHECK;

/* Starts a session for a user who has just passed login_attempt() with every factor they have. */
const struct error *login_complete(struct task *task, const struct row *user, bool is_cookie,
                                   struct credentials *credentials) MUST_CHECK;

/* password_change.c */

/* Sets a password that the user chose, and ends all their sessions except `kept_session`. */
const struct error *password_change(struct task *task, const struct row *user, const char *password,
                                    int64_t kept_session) MUST_CHECK;

/* Requests a mail with a reset link, which is sent only if the address has an account. The caller
 * cannot tell whether it has one. */
const struct error *password_request_reset(struct task *task, const char *email) MUST_CHECK;

/* Finds the user of a reset link that is still valid. */
const struct error *password_find_reset(struct task *task, const char *token,
                                        const struct row **user) MUST_CHECK;

/* Deletes the expired reset links, and the failed logins that no longer count. */
const struct error *accounts_prune(struct task *task) MUST_CHECK;
