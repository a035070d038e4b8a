/* The staff's list of orders: its search, filters and export. */
#pragma once

#include "route/handler.h"

extern const struct field order_list_fields[];
extern const struct member order_list_shape[];

/* The route's handler. */
const struct error *order_list_show(struct request *request, json_t **result) MUST_CHECK;

/* Sets `awaiting_payment`, the number of manual orders that staff may have to mark paid, and
 * `problems`, the number of orders that they should look at. */
const struct error *order_list_count_waiting(struct task *task, json_t *page) MUST_CHECK;
