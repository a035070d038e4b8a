/* The background jobs, which find the payments whose notification was lost and clear what was never
 * paid. */
#include "features/orders/rules.h"

#include "base/clock.h"
#include "base/log.h"
#include "features/orders/settings.h"

enum {
    /* All jobs share a thread, so a slow provider gets only this much of each run. */
    MAX_TIME_PER_METHOD = 4 * SECOND,
    RETRY_PAUSE = HOUR
};

/* An expired order is kept this much longer if its provider cannot be asked a last time. */
#define UNCHECKED_GRACE (INT64_C(90) * DAY)

struct check_run {
    const char *method;
    int64_t started_at;
    bool is_cut_short;
};

/* Moves the check ahead before it is made, so that an order that fails holds up no other. */
static const struct error *postpone(struct task *task, const struct row *order)
{
    struct order_state state = order_state_of(order);
    int64_t next = order_next_check(task, order, &state);
    int64_t retry_at = task->now + RETRY_PAUSE;
    if (next == 0 && order_is_unpaid(order) && state.paid_at == 0) {
        next = task->now + DAY;
    } else if (next > retry_at) {
        next = retry_at;
    }
    return order_query_schedule(&task->db, row_integer(order, "id"), next);
}

static const struct error *check(struct task *task, const struct row *order)
{
    TRY(orders_reconcile(task, &order));
    if (order_is(order, ORDER_PAID) &&
        string_equals(row_text(order, "problem"), PROBLEM_PRODUCT_DELETED)) {
        return orders_refund(task, row_integer(order, "id"), false, &order);
    }
    return NULL;
}

static const struct error *check_next(struct task *task, void *context, bool *is_done)
{
    struct check_run *run = context;
    const struct row *order = NULL;
    task->now = clock_now();
    TRY(order_query_next_due(task, run->method, &order));
    bool is_time_up = task->now - run->started_at >= MAX_TIME_PER_METHOD;
    run->is_cut_short = order != NULL && is_time_up;
    *is_done = order == NULL || is_time_up;
    if (*is_done) {
        return NULL;
    }
    TRY(postpone(task, order));
    const struct error *error = check(task, order);
    if (error != NULL) {
        log_warning("%s", error_explain(error));
    }
    return NULL;
}

static const struct error *expire_batch(struct task *task, void *context, bool *is_done)
{
    (void)context;
    return order_query_expire_batch(task, is_done);
}

/* The orders of a method that has been deleted stay due, in case it is set up again. */
const struct error *orders_check_due(struct task *task)
{
    TRY(job_run_in_batches(task, expire_batch, NULL));
    for (const struct payment_method *const *method = payment_methods; *method != NULL; method++) {
        struct check_run run = {.method = (*method)->kind->name, .started_at = clock_now()};
        struct payment_account account;
        TRY(payment_account_find(task, run.method, &account));
        if (account.integration != NULL && (*method)->look_up != NULL) {
            TRY(job_run_in_batches(task, check_next, &run));
        }
        if (run.is_cut_short) {
            TRY(job_make_due(task, CHECK_ORDERS_JOB));
        }
    }
    return NULL;
}

static const struct error *clear_batch(struct task *task, void *context, bool *is_done)
{
    (void)context;
    int64_t before = task->now - order_settings(task->settings)->unpaid_order_retention;
    return order_query_clear_batch(&task->db, before, before - UNCHECKED_GRACE, is_done);
}

const struct error *orders_clear_unpaid(struct task *task)
{
    return job_run_in_batches(task, clear_batch, NULL);
}
