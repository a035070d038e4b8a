/* What staff see of orders: the list, each order's page, and the revenue. */
#pragma once

#include "route/handler.h"

extern const struct route seller_routes[];

/* Gives the dashboard's page `sales`: the revenue, and how many orders wait for staff. */
const struct error *seller_add_to_dashboard(struct request *request, json_t *dashboard) MUST_CHECK;
