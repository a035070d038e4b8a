/* The handlers that serve a link's file: the hot path. */
#pragma once

#include "route/handler.h"

/* Each handler accepts only its own kind of token, so a permanent link's domain restriction cannot
 * be bypassed through the temporary route. */
const struct error *link_serve_temporary(struct request *request, json_t **result);
const struct error *link_serve_permanent(struct request *request, json_t **result);
