/* Running totals of revenue, so that reading them takes the same time however many orders there
 * are. Each order counts at the time of its payment, with what the seller still has of it: a refund
 * or a dispute takes it out of the day on which it was paid. */
#pragma once

#include "db/db.h"

/* Inside the transaction that has just changed an order: brings the totals in line with it.
 * `before` is its row before the change. */
const struct error *totals_follow_order(struct db *db, const struct row *before) MUST_CHECK;

/* Rows of place, currency, amount and orders. The day at `place` lasts from `bounds[place]` to
 * `bounds[place + 1]`. */
const struct error *totals_by_day(struct db *db, const int64_t *bounds, size_t day_count,
                                  const struct row **rows) MUST_CHECK;

/* Rows of currency, asset_id, title, amount and orders, highest amount first. The period must
 * include a midnight of UTC. */
const struct error *totals_by_product(struct db *db, int64_t from, int64_t to,
                                      const struct row **rows) MUST_CHECK;
