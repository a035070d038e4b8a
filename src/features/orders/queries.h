/* The SQL of orders. A function that finds one gives all its columns, or NULL. */
#pragma once

#include "features/assets/assets.h"

#define ORDER_PENDING "pending"
#define ORDER_PAID "paid"
#define ORDER_EXPIRED "expired"
#define ORDER_REFUNDED "refunded"
#define ORDER_DISPUTED "disputed"

#define PROBLEM_WRONG_AMOUNT "wrong_amount"
#define PROBLEM_PRODUCT_DELETED "product_deleted"

struct new_order {
    const char *reference;
    const char *secret_seed;
    const char *secret_hash;
    const char *email;
    int64_t user_id; /* 0 for a visitor */
    const char *subscriber;
    int64_t asset_id;
    const char *asset_title;
    struct terms terms;
    struct money price;
    const char *method;
    int64_t expires_at;
};

/* The columns that change with the payment. A time or an id is 0 where the column is NULL. */
struct order_state {
    const char *status;
    const char *problem;
    const char *payment_id;
    bool is_processing;
    bool is_refunded_by_hand;
    int64_t refunded_amount;
    int64_t right_id;
    int64_t expires_at;
    int64_t paid_at; /* never changes once it is set */
    int64_t refunded_at;
};

const struct error *order_query_by_id(struct db *db, int64_t id,
                                      const struct row **order) MUST_CHECK;
const struct error *order_query_by_secret_hash(struct db *db, const char *hash,
                                               const struct row **order) MUST_CHECK;
const struct error *order_query_by_reference(struct db *db, const char *reference,
                                             const struct row **order) MUST_CHECK;
const struct error *order_query_by_right(struct db *db, int64_t right_id,
                                         const struct row **order) MUST_CHECK;

/* Finds the order of a method by any of three names, each of which may be NULL. */
const struct error *order_query_by_any_name(struct db *db, const char *method,
                                            const char *reference, const char *checkout_id,
                                            const char *payment_id,
                                            const struct row **order) MUST_CHECK;

/* Finds the method's order whose check has been due for longest. */
const struct error *order_query_next_due(struct task *task, const char *method,
                                         const struct row **order) MUST_CHECK;

/* These count the pending orders: all of them, and those of one subscriber. */
const struct error *order_query_count_pending(struct db *db, int64_t *count) MUST_CHECK;
const struct error *order_query_count_pending_of(struct db *db, const char *subscriber,
                                                 int64_t *count) MUST_CHECK;

const struct error *order_query_create(struct task *task, const struct new_order *order,
                                       int64_t *id) MUST_CHECK;
const struct error *order_query_set_started(struct db *db, int64_t id, const char *payment_url,
                                            const char *checkout_id, int64_t check_at) MUST_CHECK;
const struct error *order_query_delete_unstarted(struct db *db, int64_t id) MUST_CHECK;

/* In a transaction: locks the order's row. Unlike db_lock(), this also holds off the statements
 * that expire and clear orders in batches. */
const struct error *order_query_lock(struct db *db, int64_t id) MUST_CHECK;

/* Writes the state, and raises the order's version. */
const struct error *order_query_set_state(struct db *db, int64_t id,
                                          const struct order_state *state) MUST_CHECK;
const struct error *order_query_set_user(struct db *db, int64_t id, int64_t user_id) MUST_CHECK;

/* Sets the time of the next check; 0 for never. */
const struct error *order_query_schedule(struct db *db, int64_t id, int64_t check_at) MUST_CHECK;

/* Makes sure of a check by `time`. */
const struct error *order_query_hasten(struct db *db, int64_t id, int64_t time) MUST_CHECK;

/* Moves paced_until ahead by `interval`, unless it leads the clock by more than `max_lead`. */
const struct error *order_query_pace(struct task *task, int64_t id, int64_t interval,
                                     int64_t max_lead, int64_t *changed) MUST_CHECK;

/* These expire one pending order whose time is over, or a batch of them. */
const struct error *order_query_expire(struct task *task, int64_t id) MUST_CHECK;
const struct error *order_query_expire_batch(struct task *task, bool *is_done) MUST_CHECK;

/* Deletes a batch of orders for which no money has arrived: those that expired before
 * `checked_before` and have had their last check, and all that expired before `any_before`. */
const struct error *order_query_clear_batch(struct db *db, int64_t checked_before,
                                            int64_t any_before, bool *is_done) MUST_CHECK;
