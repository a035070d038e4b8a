/* How an order's page behaves in a browser: it leads on to the provider, and waits for the payment.
 */
#pragma once

#include "route/route.h"

/* The query of the page. */
extern const struct field order_page_fields[];

/* Sets the headers of the page, and adds to `page`, which describes the order for its buyer. */
void order_page_prepare(struct request *request, const struct row *order, json_t *page);
