/* The handlers that serve a link's file: the hot path. */
#pragma once

#include "route/handler.h"

/* Each takes only its own kind of token, so a permanent one cannot shed its domain rule. */
const struct error *link_serve_temporary(struct request *request, json_t **result);
const struct error *link_serve_permanent(struct request *request, json_t **result);
