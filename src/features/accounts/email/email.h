/* Changing a user's email address. */
#pragma once

#include "features/accounts/rules.h"
#include "features/mail.h"

extern const struct route email_routes[];

/* The mail to the new address, whose data has `token`; and the one to the old address, whose data
 * has `username`, `email` and `is_by_admin`. */
extern const struct mail_kind email_confirmation_mail;
extern const struct mail_kind email_changed_mail;

/* Mails a link to `email`, in place of any earlier one. `user` is the row against which the caller
 * has just proved who they are. The caller cannot tell whether the address has an account. */
const struct error *email_request_change(struct task *task, const struct row *user,
                                         const char *email) MUST_CHECK;

/* Withdraws the user's request, if they have one. */
const struct error *email_cancel_change(struct task *task, int64_t user_id) MUST_CHECK;

/* Finds the request of a link that still works: user_id, username, email and expires_at. */
const struct error *email_find_change(struct task *task, const char *token,
                                      const struct row **change) MUST_CHECK;

/* Uses a link up, and gives its user the new address. */
const struct error *email_confirm_change(struct task *task, const char *token) MUST_CHECK;

/* Changes an address at once, on behalf of an admin. */
const struct error *email_set(struct task *task, int64_t user_id, const char *email) MUST_CHECK;

/* Whether an account other than this user's has the address. */
const struct error *email_is_taken(struct task *task, int64_t user_id, const char *email,
                                   bool *is_taken) MUST_CHECK;
