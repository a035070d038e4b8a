#include "features/orders/letters/queries.h"

#include "features/orders/queries.h"

/* The status is compared as an expression, so that the planner cannot prefer an index on it, which
 * nearly every order would match, to the one on the address. */
const struct error *order_query_paid_by(struct db *db, const char *email, int64_t limit,
                                        const struct row **orders)
{
    return db_select(db,
                     "SELECT * FROM orders WHERE email = $1 AND right_id IS NOT NULL"
                     " AND status || '' = '" ORDER_PAID "' ORDER BY id DESC LIMIT $2",
                     VALUES(db_text(email), db_integer(limit)), orders);
}

const struct error *order_query_set_email(struct db *db, int64_t id, const char *email)
{
    return db_change(db, "UPDATE orders SET email = $2 WHERE id = $1",
                     VALUES(db_integer(id), db_text(email)), NULL);
}

const struct error *order_query_set_secret(struct db *db, int64_t id, const char *seed,
                                           const char *hash)
{
    return db_change(db, "UPDATE orders SET secret_seed = $2, secret_hash = $3 WHERE id = $1",
                     VALUES(db_integer(id), db_text(seed), db_text(hash)), NULL);
}
