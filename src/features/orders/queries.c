#include "features/orders/queries.h"

enum {
    BATCH_SIZE = 500
};

#define SELECT_ORDER "SELECT * FROM orders WHERE "
#define IS_OVERDUE "status = 'pending' AND expires_at <= $1"
#define EXPIRE "UPDATE orders SET status = 'expired', subscriber = NULL WHERE " IS_OVERDUE
#define IS_CLEARABLE                                                                 \
    "status = 'expired' AND expires_at < $1 AND paid_at IS NULL AND problem IS NULL" \
    " AND (check_at IS NULL OR expires_at < $2)"

const struct error *order_query_by_id(struct db *db, int64_t id, const struct row **order)
{
    return db_select(db, SELECT_ORDER "id = $1", VALUES(db_integer(id)), order);
}

const struct error *order_query_by_secret_hash(struct db *db, const char *hash,
                                               const struct row **order)
{
    return db_select(db, SELECT_ORDER "secret_hash = $1", VALUES(db_text(hash)), order);
}

const struct error *order_query_by_reference(struct db *db, const char *reference,
                                             const struct row **order)
{
    return db_select(db, SELECT_ORDER "reference = $1", VALUES(db_text(reference)), order);
}

const struct error *order_query_by_right(struct db *db, int64_t right_id, const struct row **order)
{
    return db_select(db, SELECT_ORDER "right_id = $1", VALUES(db_integer(right_id)), order);
}

const struct error *order_query_by_any_name(struct db *db, const char *method,
                                            const char *reference, const char *checkout_id,
                                            const char *payment_id, const struct row **order)
{
    return db_select(
        db,
        SELECT_ORDER
        "id IN (SELECT id FROM orders WHERE reference = $2"
        " UNION ALL SELECT id FROM orders WHERE checkout_id = $3"
        " UNION ALL SELECT id FROM orders WHERE payment_id = $4)"
        /* The concatenation keeps the planner off the indexes that start with method. */
        " AND method || '' = $1",
        VALUES(db_text(method), db_text(reference), db_text(checkout_id), db_text(payment_id)),
        order);
}

const struct error *order_query_next_due(struct task *task, const char *method,
                                         const struct row **order)
{
    return db_select(&task->db,
                     SELECT_ORDER "method = $1 AND check_at <= $2 ORDER BY check_at LIMIT 1",
                     VALUES(db_text(method), db_integer(task->now)), order);
}

const struct error *order_query_count_pending(struct db *db, int64_t *count)
{
    return db_number(db, "SELECT count(*) FROM orders WHERE status = 'pending'", NO_VALUES, count);
}

const struct error *order_query_count_pending_of(struct db *db, const char *subscriber,
                                                 int64_t *count)
{
    return db_number(db, "SELECT count(*) FROM orders WHERE subscriber = $1",
                     VALUES(db_text(subscriber)), count);
}

const struct error *order_query_create(struct task *task, const struct new_order *order,
                                       int64_t *id)
{
    return db_number(
        &task->db,
        "INSERT INTO orders (status, reference, secret_seed, secret_hash, email, user_id,"
        " subscriber, asset_id, asset_title, max_downloads, redownload_window, amount, currency,"
        " method, created_at, expires_at)"
        " VALUES ('pending', $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15)"
        " RETURNING id",
        VALUES(db_text(order->reference), db_text(order->secret_seed), db_text(order->secret_hash),
               db_text(order->email), db_optional(order->user_id), db_text(order->subscriber),
               db_integer(order->asset_id), db_text(order->asset_title),
               db_integer(order->terms.max_downloads), db_integer(order->terms.window),
               db_integer(order->price.minor_units), db_text(order->price.currency->code),
               db_text(order->method), db_integer(task->now), db_integer(order->expires_at)),
        id);
}

const struct error *order_query_set_started(struct db *db, int64_t id, const char *payment_url,
                                            const char *checkout_id, int64_t check_at)
{
    return db_change(
        db, "UPDATE orders SET payment_url = $2, checkout_id = $3, check_at = $4 WHERE id = $1",
        VALUES(db_integer(id), db_text(payment_url), db_text(checkout_id), db_integer(check_at)),
        NULL);
}

const struct error *order_query_delete_unstarted(struct db *db, int64_t id)
{
    return db_change(db, "DELETE FROM orders WHERE id = $1 AND payment_url IS NULL",
                     VALUES(db_integer(id)), NULL);
}

const struct error *order_query_lock(struct db *db, int64_t id)
{
    return db_change(db, "UPDATE orders SET version = version WHERE id = $1",
                     VALUES(db_integer(id)), NULL);
}

const struct error *order_query_set_state(struct db *db, int64_t id,
                                          const struct order_state *state)
{
    return db_change(
        db,
        "UPDATE orders SET version = version + 1, status = $2, problem = $3, payment_id = $4,"
        " is_processing = $5, is_refunded_by_hand = $6, refunded_amount = $7, right_id = $8,"
        " expires_at = $9, paid_at = $10, refunded_at = $11,"
        " subscriber = CASE WHEN $2 = 'pending' THEN subscriber END WHERE id = $1",
        VALUES(db_integer(id), db_text(state->status), db_text(state->problem),
               db_text(state->payment_id), db_integer(state->is_processing),
               db_integer(state->is_refunded_by_hand), db_integer(state->refunded_amount),
               db_optional(state->right_id), db_integer(state->expires_at),
               db_optional(state->paid_at), db_optional(state->refunded_at)),
        NULL);
}

const struct error *order_query_set_user(struct db *db, int64_t id, int64_t user_id)
{
    return db_change(db, "UPDATE orders SET user_id = $2 WHERE id = $1",
                     VALUES(db_integer(id), db_optional(user_id)), NULL);
}

const struct error *order_query_schedule(struct db *db, int64_t id, int64_t check_at)
{
    return db_change(db, "UPDATE orders SET check_at = $2 WHERE id = $1",
                     VALUES(db_integer(id), db_optional(check_at)), NULL);
}

const struct error *order_query_hasten(struct db *db, int64_t id, int64_t time)
{
    return db_change(
        db, "UPDATE orders SET check_at = $2 WHERE id = $1 AND (check_at IS NULL OR check_at > $2)",
        VALUES(db_integer(id), db_integer(time)), NULL);
}

const struct error *order_query_pace(struct task *task, int64_t id, int64_t interval,
                                     int64_t max_lead, int64_t *changed)
{
    return db_change(&task->db,
                     "UPDATE orders SET paced_until = $3 + CASE WHEN paced_until > $2 THEN "
                     "paced_until ELSE $2 END"
                     " WHERE id = $1 AND paced_until <= $4",
                     VALUES(db_integer(id), db_integer(task->now), db_integer(interval),
                            db_integer(task->now + max_lead)),
                     changed);
}

const struct error *order_query_expire(struct task *task, int64_t id)
{
    return db_change(&task->db, EXPIRE " AND id = $2",
                     VALUES(db_integer(task->now), db_integer(id)), NULL);
}

const struct error *order_query_expire_batch(struct task *task, bool *is_done)
{
    int64_t changed = 0;
    TRY(db_change(&task->db,
                  EXPIRE " AND id IN (SELECT id FROM orders WHERE " IS_OVERDUE " LIMIT $2)",
                  VALUES(db_integer(task->now), db_integer(BATCH_SIZE)), &changed));
    *is_done = changed < BATCH_SIZE;
    return NULL;
}

/* The outer condition spares an order that is paid while the statement waits for its row. */
const struct error *order_query_clear_batch(struct db *db, int64_t checked_before,
                                            int64_t any_before, bool *is_done)
{
    int64_t changed = 0;
    TRY(db_change(
        db,
        "DELETE FROM orders WHERE " IS_CLEARABLE
        " AND id IN (SELECT id FROM orders WHERE " IS_CLEARABLE " LIMIT $3)",
        VALUES(db_integer(checked_before), db_integer(any_before), db_integer(BATCH_SIZE)),
        &changed));
    *is_done = changed < BATCH_SIZE;
    return NULL;
}
