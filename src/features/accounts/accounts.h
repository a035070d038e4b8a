/* Accounts: what the rest of the program may use. */
#pragma once

#include "auth/user.h"
#include "features/accounts/invitations/invitations.h"
#include "features/accounts/password.h"
#include "features/accounts/settings.h"
#include "features/feature.h"
#include "features/user_data.h"

#define LOGIN_PAGE "/login"
#define REGISTER_PAGE "/register"
#define CHECK_PAGE "/confirm"
#define ACCOUNT_PAGE "/settings"
#define TOTP_PAGE ACCOUNT_PAGE "/two-factor"

enum {
    MAX_USERNAME_LENGTH = 64
};

struct new_account {
    const char *username;
    const char *email;
    const char *password; /* NULL for someone who will choose one through a reset link */
    enum role role;
};

struct reset_link {
    const char *url;
    int64_t expires_at;
};

/* A search among the users. */
struct user_filter {
    const char *query; /* part of a name or an email, or NULL */
    struct paging paging;
};

extern const struct feature accounts_feature;

/* A user's row has user_id and the columns of users, and locked_until and totp_enabled. */

/* Creates an account on behalf of an admin or a command. */
const struct error *accounts_create(struct task *task, const struct new_account *account,
                                    const struct row **user) MUST_CHECK;

/* Finds a user by id, name or email; a not-found error if there is none. */
const struct error *accounts_find(struct task *task, const char *reference,
                                  const struct row **user) MUST_CHECK;

/* Finds a user by name alone, for callers who must not learn who has which id or email. */
const struct error *accounts_find_by_name(struct task *task, const char *name,
                                          const struct row **user) MUST_CHECK;

/* A page of users in order of name, and how many match. */
const struct error *accounts_list(struct task *task, const struct user_filter *filter,
                                  const struct row **users, int64_t *total) MUST_CHECK;

/* Replaces a forgotten password. It ends the user's sessions and lifts their lock, unless wrong
 * codes caused it. A second factor stays. */
const struct error *accounts_reset_password(struct task *task, const struct row *user,
                                            const char *password) MUST_CHECK;

/* Makes a link with which the user can choose a password. Any earlier one stops working. */
const struct error *accounts_issue_reset(struct task *task, const struct row *user,
                                         struct reset_link *link) MUST_CHECK;

/* Like accounts_issue_reset(), for a link that may have to be sent again. Its token is derived from
 * app_key and the random `seed`, so the seed may be stored. */
const struct error *accounts_issue_seeded_reset(struct task *task, const struct row *user,
                                                const char *seed,
                                                struct reset_link *link) MUST_CHECK;

/* Gives the link of that seed again, and starts its lifetime anew. `password_changed_at` is the
 * user's value from when the link was issued. `link->url` is NULL if the password has changed since
 * then, or if another link has replaced this one. */
const struct error *accounts_renew_seeded_reset(struct task *task, const struct row *user,
                                                const char *seed, int64_t password_changed_at,
                                                struct reset_link *link) MUST_CHECK;

/* Says what deleting the account would remove and keep, and what prevents it. */
const struct error *accounts_preview_deletion(struct task *task, const struct row *user,
                                              struct deletion_preview *preview) MUST_CHECK;

/* Deletes a member's account for good. Staff are refused, and so is a user whom a feature cannot
 * release. Call it outside a transaction. */
const struct error *accounts_delete(struct task *task, const struct row *user) MUST_CHECK;

/* Removes the second factor of a user who has lost it, ends their sessions and tells them. */
const struct error *accounts_reset_totp(struct task *task, const struct row *row) MUST_CHECK;

/* Lifts a lock or a cooldown, and forgets the failures behind it. */
const struct error *accounts_unlock(struct task *task, const struct row *user,
                                    bool *was_locked) MUST_CHECK;

/* The URL that creates the first admin; NULL once there is one. */
const struct error *accounts_setup_url(struct task *task, const char **url) MUST_CHECK;
