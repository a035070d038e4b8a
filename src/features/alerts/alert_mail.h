/* The mail about an alert. */
#pragma once

#include "features/mail.h"

extern const struct mail_kind alert_mail;
