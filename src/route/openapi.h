/* The OpenAPI 3.1 document, written from the route table. */
#pragma once

#include "route/router.h"

/* Describes every route of the router. Each operation's `x-access` and `x-rate` give its row's
 * rules, and `x-pages` has the same for the pages. */
json_t *openapi_describe(struct arena *arena, const struct router *router, const char *public_url);
