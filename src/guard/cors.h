/* Lets the scripts of cors_origins call the API. Cookies are never allowed across origins. */
#pragma once

#include "route/handler.h"

/* Adds the CORS headers for the request's origin, unless the route sets its own. */
void cors_add_headers(struct request *request);

/* The handler of OPTIONS on any path that has a route. */
const struct error *cors_handle_preflight(struct request *request, json_t **result);

/* The value of an Allow header, for a request whose path has routes but none for its method. */
const char *cors_allowed_methods(const struct request *request);
