/* An asset's price as search engines read it. */
#pragma once

#include "base/text/json.h"
#include "base/text/money.h"

/* Reads a price that the seller typed, such as "12,50 €", as {amount: "12.50", currency: "EUR"}.
 * Returns NULL unless the text is just one amount and one currency, and neither is in doubt. */
json_t *offer_from_price(struct arena *arena, const char *price);

/* Gives a price at checkout in the same form. */
json_t *offer_from_amount(struct arena *arena, struct money price);
