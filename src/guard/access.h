/* The standard rules on who may call a route. */
#pragma once

#include "guard/rate_limit.h"

extern const struct access_rule access_anyone;
extern const struct access_rule access_signed_in;
extern const struct access_rule access_staff;
extern const struct access_rule access_admin;

/* The URL is the credential, and the handler checks it by finding the file. */
extern const struct access_rule access_token_in_path;

/* The security fields of the common kinds of route. */
#define STAFF_CALL .access = &access_staff, .rate = &rate_admin
#define ADMIN_CALL .access = &access_admin, .rate = &rate_admin

/* The security fields of a file that is fetched by its URL. Browsers send no client key for a file.
 * Media players and download managers pass on the session's cookie under a user agent of their own,
 * which would end the session as stolen. */
#define FILE_BY_URL                                                                \
    .access = &access_token_in_path, .skips_session = true, .skips_api_key = true, \
    .gives_file = true

/* Enforces the whole access rule of the request's route. */
const struct error *access_enforce(struct request *request) MUST_CHECK;

/* Enforces only the rule's `check`, for a request that has been admitted already. */
const struct error *access_check_again(struct request *request) MUST_CHECK;
