/* Amounts in Stripe's units, which for a few currencies are not those of ISO 4217. */
#pragma once

#include "base/text/money.h"

/* Returns why Stripe cannot charge the price, such as "does not take IRR"; or NULL if it can. */
const char *stripe_refuse_price(struct arena *arena, struct money price);

/* False if the amount is no whole number of Stripe's units. */
bool stripe_units_of(struct money money, int64_t *units) MUST_CHECK;

/* The reverse. False if the currency is unknown, or has no minor unit that small. */
bool stripe_money_of(int64_t units, const char *currency_code, struct money *money) MUST_CHECK;
