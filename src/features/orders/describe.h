/* An order as JSON, for its buyer and for staff. */
#pragma once

#include "features/orders/rules.h"

extern const struct member order_shape[];
extern const struct member order_staff_shape[];

json_t *order_describe_for_staff(struct task *task, const struct row *order);

/* Describes the order for whoever has its link, with all that its page needs if the request is for
 * that. */
const struct error *order_describe_for_buyer(struct request *request, const struct row *order,
                                             json_t **object) MUST_CHECK;
