/* The price for which an asset is sold at checkout. */
#pragma once

#include "base/text/money.h"
#include "core/task.h"

/* The highest price in any currency. Nine million sales at that price still add up in 64 bits. */
#define MAX_PRICE_MINOR_UNITS INT64_C(999999999999)

/* Gives the amount in an asset's row, even if the asset is free. False if it has none. */
bool asset_amount(const struct row *asset, struct money *amount) MUST_CHECK;

/* Gives the price of an asset's row. False if the asset is free, or has no amount. */
bool asset_price(const struct row *asset, struct money *price) MUST_CHECK;

/* Sets `price_amount` and `currency` in the asset's JSON, and writes `price` from them. */
void price_describe(struct task *task, const struct row *asset, json_t *object);

/* For an asset with a price, gives the `methods` that take it and the `refusals` of those that do
 * not; see `describe_checkout` in `struct feature`. For any other asset it gives NULL. */
const struct error *price_describe_checkout(struct task *task, const struct row *asset,
                                            json_t **checkout) MUST_CHECK;
