/* The mails that tell a user what has happened to their second factor. */
#pragma once

#include "auth/user.h"
#include "features/mail.h"

/* The names of the notices. All but the last two are also those of audit events. */
#define TOTP_ENABLED "totp_enabled"
#define TOTP_DISABLED "totp_disabled"
#define TOTP_RESET "totp_reset"
#define RECOVERY_CODE_USED "recovery_code_used"
#define RECOVERY_CODES_RENEWED "recovery_codes_renewed"
#define TOTP_GUESSED "totp_guessed"
#define TOTP_LOCKED "totp_locked"

extern const struct mail_kind totp_mail;

/* Inside a transaction: queues a notice for the user. */
const struct error *totp_notify(struct task *task, const struct user *user,
                                const char *notice) MUST_CHECK;
