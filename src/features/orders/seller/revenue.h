/* The revenue of the last thirty days, by day and by product. Currencies are never added up. */
#pragma once

#include "route/handler.h"

extern const struct member revenue_shape[];

/* The route's handler. A page gets the days of the site's zone, laid out as a chart, and the API
 * gets those of UTC. */
const struct error *revenue_show(struct request *request, json_t **result) MUST_CHECK;
