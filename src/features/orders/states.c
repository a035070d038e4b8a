/* An order's status, and what follows when it changes.
 *
 *     pending, expired --> paid <--> disputed
 *            ^              |  \        |
 *            +-- reversal --+   +--> refunded
 *
 * The provider's answers may skip any step, as when a refund is seen before its payment. The order
 * gets its right the first time that it is paid, and the right is valid exactly while it is paid.
 */
#include "features/orders/rules.h"

#include "audit/audit.h"
#include "features/orders/letters/letters.h"
#include "features/orders/seller/totals.h"

#include <assert.h>
#include <inttypes.h>

const struct error error_no_order = {
    .kind = ERROR_NOT_FOUND,
    .code = "order_not_found",
    .message = "There is no such order. Check that you have its whole link",
};

static const struct error not_paid = {
    .kind = ERROR_FORBIDDEN,
    .code = "order_not_paid",
    .message = "This order is not paid. Its files can be downloaded once the payment has arrived",
};

static const struct error refunded = {
    .kind = ERROR_FORBIDDEN,
    .code = "order_refunded",
    .message = "This order was refunded. Its files can no longer be downloaded",
};

static const struct error disputed = {
    .kind = ERROR_FORBIDDEN,
    .code = "order_disputed",
    .message = "The payment for this order is disputed. Its files cannot be downloaded meanwhile",
};

const char *order_resource(struct arena *arena, int64_t id)
{
    return arena_format(arena, "order:%" PRId64, id);
}

bool order_is(const struct row *order, const char *status)
{
    return string_equals(row_text(order, "status"), status);
}

bool order_is_unpaid(const struct row *order)
{
    return order_is(order, ORDER_PENDING) || order_is(order, ORDER_EXPIRED);
}

struct money order_price(const struct row *order)
{
    struct money price = {
        .minor_units = row_integer(order, "amount"),
        .currency = currency_find(text_of(row_text(order, "currency"))),
    };
    assert(price.currency != NULL);
    return price;
}

struct terms order_terms(const struct row *order)
{
    return (struct terms){.max_downloads = row_integer(order, "max_downloads"),
                          .window = row_integer(order, "redownload_window")};
}

const struct error *order_find_asset(struct task *task, const struct row *order,
                                     const struct row **asset)
{
    const struct error *error = assets_find(task, row_integer(order, "asset_id"), asset);
    if (error == &error_no_asset) {
        *asset = NULL;
        return NULL;
    }
    return error;
}

const struct error *order_require_paid(const struct row *order)
{
    if (order_is(order, ORDER_PAID)) {
        return NULL;
    }
    if (order_is_unpaid(order)) {
        return &not_paid;
    }
    return order_is(order, ORDER_REFUNDED) ? &refunded : &disputed;
}

const struct error *orders_find(struct task *task, int64_t id, const struct row **order)
{
    TRY(order_query_by_id(&task->db, id, order));
    return *order != NULL ? NULL : &error_no_order;
}

const struct error *orders_lock(struct task *task, int64_t id, const struct row **order)
{
    TRY(order_query_lock(&task->db, id));
    return orders_find(task, id, order);
}

struct order_state order_state_of(const struct row *order)
{
    return (struct order_state){
        .status = row_text(order, "status"),
        .problem = row_text(order, "problem"),
        .payment_id = row_text(order, "payment_id"),
        .is_processing = row_integer(order, "is_processing") != 0,
        .is_refunded_by_hand = row_integer(order, "is_refunded_by_hand") != 0,
        .refunded_amount = row_integer(order, "refunded_amount"),
        .right_id = row_integer(order, "right_id"),
        .expires_at = row_integer(order, "expires_at"),
        .paid_at = row_integer(order, "paid_at"),
        .refunded_at = row_integer(order, "refunded_at"),
    };
}

static const struct error *record(struct task *task, const char *type, const struct row *order,
                                  const char *problem)
{
    int64_t id = row_integer(order, "id");
    struct event event = {
        .type = type,
        .resource = order_resource(task->arena, id),
        .metadata = json_build(
            task->arena, "{s:I, s:s, s:I, s:s, s:s, s:s, s:s, s:s, s:s*}", "order_id",
            (json_int_t)id, "reference", row_text(order, "reference"), "asset_id",
            (json_int_t)row_integer(order, "asset_id"), "title", row_text(order, "asset_title"),
            "email", row_text(order, "email"), "amount",
            money_to_decimal(task->arena, order_price(order)), "currency",
            row_text(order, "currency"), "method", row_text(order, "method"), "problem", problem),
    };
    TRY(audit_record(task, &event));
    return order_mail_report(task, type, order, problem);
}

/* Gives the order its right, on the terms of its checkout. */
static const struct error *fulfil(struct task *task, const struct row *order,
                                  struct order_state *state)
{
    const struct row *asset = NULL;
    TRY(order_find_asset(task, order, &asset));
    if (asset == NULL) {
        state->problem = PROBLEM_PRODUCT_DELETED;
        return NULL;
    }
    struct new_right right = {
        .asset_id = row_integer(order, "asset_id"),
        .user_id = row_integer(order, "user_id"),
        .terms = order_terms(order),
    };
    TRY(rights_give(task, &right, &state->right_id));
    return record(task, "order_paid", order, NULL);
}

static const struct error *report_problem(struct task *task, const struct row *order,
                                          const char *problem)
{
    return record(task, "order_problem", order, problem);
}

/* Follows a change of status with the order's right, if it had one before, and with an event. */
static const struct error *change_status(struct task *task, const struct row *order,
                                         const char *status)
{
    int64_t right_id = row_integer(order, "right_id");
    bool is_paid = string_equals(status, ORDER_PAID);
    if (right_id != 0) {
        TRY(rights_set_revoked(task, right_id, !is_paid));
    }
    if (is_paid) {
        return right_id != 0 ? record(task, "order_restored", order, NULL) : NULL;
    }
    if (string_equals(status, ORDER_REFUNDED)) {
        return record(task, "order_refunded", order, NULL);
    }
    if (string_equals(status, ORDER_DISPUTED)) {
        return record(task, "order_disputed", order, NULL);
    }
    return order_is_unpaid(order) ? NULL : record(task, "order_reversed", order, NULL);
}

const struct error *order_move(struct task *task, const struct row *order, struct order_state state)
{
    if (string_equals(state.status, ORDER_PAID) && state.right_id == 0) {
        TRY(fulfil(task, order, &state));
    }
    TRY(order_query_set_state(&task->db, row_integer(order, "id"), &state));
    TRY(totals_follow_order(&task->db, order));
    if (!order_is(order, state.status)) {
        TRY(change_status(task, order, state.status));
    }
    if (state.problem != NULL && !string_equals(state.problem, row_text(order, "problem"))) {
        TRY(report_problem(task, order, state.problem));
    }
    return NULL;
}
