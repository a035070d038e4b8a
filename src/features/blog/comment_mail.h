/* The mail that tells staff of waiting comments. */
#pragma once

#include "features/mail.h"

extern const struct mail_kind comment_mail;
