/* The mail with a link for resetting a password. */
#pragma once

#include "features/mail.h"

/* The audit event on which the link is mailed. Its metadata has `email`. */
#define RESET_REQUESTED "password_reset_requested"

extern const struct mail_kind reset_mail;
