/* The route tables, which feature.c registers, and what they share with it. */
#pragma once

#include "features/orders/describe.h"

#define STAFF_ORDER_PAGE "/admin/orders/{id}"

extern const struct route order_buyer_routes[];
extern const struct route order_staff_routes[];

/* Explains to the gate of assets why an order's download is refused. */
extern const struct right_source order_right_source;
