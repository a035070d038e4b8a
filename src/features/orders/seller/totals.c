#include "features/orders/seller/totals.h"

#include "features/orders/queries.h"

#define QUARTER_HOUR (15 * MINUTE)

/* PostgreSQL's sum of integers is a decimal. */
#define SUMS "CAST(SUM(amount) AS BIGINT) AS amount, CAST(SUM(orders) AS BIGINT) AS orders"

#define SELECT_SALES "SELECT currency, asset_id, title, amount, orders FROM product_revenue"

/* What one order adds to the totals. */
struct share {
    int64_t paid_at;
    int64_t amount;
    int64_t orders;
};

static struct share share_of(const struct row *order)
{
    if (!string_equals(row_text(order, "status"), ORDER_PAID)) {
        return (struct share){0};
    }
    return (struct share){
        .paid_at = row_integer(order, "paid_at"),
        .amount = row_integer(order, "amount") - row_integer(order, "refunded_amount"),
        .orders = 1,
    };
}

static const struct error *add_for_product(struct db *db, const struct row *order,
                                           struct share share, int64_t duration)
{
    return db_change(
        db,
        "INSERT INTO product_revenue (duration, starts_at, currency, asset_id, title, amount,"
        " orders) VALUES ($1, $2, $3, $4, $5, $6, $7)"
        " ON CONFLICT (duration, starts_at, currency, asset_id) DO UPDATE"
        " SET amount = product_revenue.amount + $6, orders = product_revenue.orders + $7",
        VALUES(db_integer(duration), db_integer(share.paid_at / duration * duration),
               db_text(row_text(order, "currency")), db_integer(row_integer(order, "asset_id")),
               db_text(row_text(order, "asset_title")), db_integer(share.amount),
               db_integer(share.orders)),
        NULL);
}

static const struct error *add_share(struct db *db, const struct row *order, struct share share)
{
    if (share.orders == 0) {
        return NULL;
    }
    TRY(db_change(db,
                  "INSERT INTO revenue (starts_at, currency, amount, orders)"
                  " VALUES ($1, $2, $3, $4) ON CONFLICT (starts_at, currency) DO UPDATE"
                  " SET amount = revenue.amount + $3, orders = revenue.orders + $4",
                  VALUES(db_integer(share.paid_at / QUARTER_HOUR * QUARTER_HOUR),
                         db_text(row_text(order, "currency")), db_integer(share.amount),
                         db_integer(share.orders)),
                  NULL));
    TRY(add_for_product(db, order, share, QUARTER_HOUR));
    return add_for_product(db, order, share, DAY);
}

const struct error *totals_follow_order(struct db *db, const struct row *before)
{
    const struct row *after = NULL;
    TRY(db_select(db, "SELECT status, paid_at, amount, refunded_amount FROM orders WHERE id = $1",
                  VALUES(db_integer(row_integer(before, "id"))), &after));
    struct share old = share_of(before);
    struct share new = share_of(after);
    if (old.paid_at == new.paid_at && old.amount == new.amount) {
        return NULL;
    }
    TRY(add_share(db, before, (struct share){old.paid_at, -old.amount, -old.orders}));
    return add_share(db, before, new);
}

const struct error *totals_by_day(struct db *db, const int64_t *bounds, size_t day_count,
                                  const struct row **rows)
{
    struct db_value *values = ARENA_ARRAY(db->arena, struct db_value, day_count + 1);
    struct strings sums = {0};
    for (size_t place = 0; place < day_count; place++) {
        values[place] = db_integer(bounds[place]);
        strings_add(db->arena, &sums,
                    arena_format(db->arena,
                                 "SELECT %zu AS place, currency, " SUMS " FROM revenue WHERE"
                                 " starts_at >= $%zu AND starts_at < $%zu AND orders > 0"
                                 " GROUP BY currency",
                                 place, place + 1, place + 2));
    }
    values[day_count] = db_integer(bounds[day_count]);
    return db_select(db, strings_join(db->arena, sums, " UNION ALL "),
                     (struct db_values){values, day_count + 1}, rows);
}

/* Whole days of UTC cover most of the period, and quarter hours cover its two ends. */
const struct error *totals_by_product(struct db *db, int64_t from, int64_t to,
                                      const struct row **rows)
{
    int64_t first_midnight = (from + DAY - 1) / DAY * DAY;
    int64_t last_midnight = to / DAY * DAY;
    return db_select(
        db,
        "SELECT t.currency, t.asset_id, coalesce(a.title, t.title) AS title, t.amount, t.orders"
        " FROM (SELECT currency, asset_id, max(title) AS title, " SUMS " FROM (" SELECT_SALES
        " WHERE duration = $1 AND starts_at >= $3 AND starts_at < $4 UNION ALL " SELECT_SALES
        " WHERE duration = $2 AND starts_at >= $4 AND starts_at < $5 UNION ALL " SELECT_SALES
        " WHERE duration = $1 AND starts_at >= $5 AND starts_at < $6) sales"
        " GROUP BY currency, asset_id) t LEFT JOIN assets a ON a.id = t.asset_id"
        " WHERE t.orders > 0 ORDER BY t.amount DESC, t.asset_id",
        VALUES(db_integer(QUARTER_HOUR), db_integer(DAY), db_integer(from),
               db_integer(first_midnight), db_integer(last_midnight), db_integer(to)),
        rows);
}
