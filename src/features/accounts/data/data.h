/* Downloading a user's data, and deleting an account. features/user_data.h gives the design. */
#pragma once

#include "features/accounts/accounts.h"
#include "features/mail.h"
#include "route/handler.h"

extern const struct route account_data_routes[];
extern const struct mail_kind goodbye_mail;
extern const struct user_data account_user_data;

/* Makes the caller's data the response, as one JSON file that is streamed. */
const struct error *data_export(struct request *request) MUST_CHECK;

/* The job that erases what deleted accounts have left. */
const struct error *deletion_finish_all(struct task *task) MUST_CHECK;
