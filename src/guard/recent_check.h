/* Keeps a browser that was left signed in, or its stolen cookie, from the routes that say
 * needs_recent_check. A program's bearer token is never asked. */
#pragma once

#include "route/handler.h"

/* The refusal of a cookie whose user must give their password or a code again. */
extern const struct error error_check_required;

/* Runs once the body has been read, so that a form can be kept. */
const struct error *recent_check_guard(struct request *request);
