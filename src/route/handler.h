/* What guards and handlers may ask about the route that a request has matched. */
#pragma once

#include "route/router.h"

/* The decoded path parameter `name`; empty unless it is valid UTF-8. */
const char *request_parameter(const struct request *request, const char *name);

/* The path parameter `name` as a positive number; 0, which is no row's id, if it is not one. */
int64_t request_parameter_id(const struct request *request, const char *name);

/* The file sent in the field `name`, or NULL. */
const struct upload *request_upload(const struct request *request, const char *name);

/* Whether the request came to a route's page, not to its path in the API. */
bool request_is_page(const struct request *request);
