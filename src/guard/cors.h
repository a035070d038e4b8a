/* Lets the scripts of cors_origins call the API. Cookies are never allowed across origins. */
#pragma once

#include "route/handler.h"

/* Adds the CORS headers that the request's origin is due. Files set their own. */
void cors_add_headers(struct request *request);

/* The handler of OPTIONS on any path that has a route. */
const struct error *cors_answer_preflight(struct request *request, json_t **result);

/* The methods of a path that the request's own did not match, for an Allow header. */
const char *cors_allowed_methods(const struct request *request);
