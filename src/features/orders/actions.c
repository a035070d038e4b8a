/* What staff and buyers can do to an order. */
#include "features/orders/rules.h"

#include "audit/audit.h"

static const struct error not_manual = {
    .kind = ERROR_CONFLICT,
    .code = "order_not_manual",
    .message = "Only a manual order can be marked as paid. This one waits for its provider's word",
};

static const struct error product_deleted = {
    .kind = ERROR_CONFLICT,
    .code = "product_deleted",
    .message = "The product of this order has been deleted, so its buyer would get nothing. "
               "Send their money back instead",
};

static const struct error method_deleted = {
    .kind = ERROR_CONFLICT,
    .code = "payment_method_deleted",
    .message = "The payment method of this order has been deleted. "
               "Set it up again, or send the money back yourself and record that here",
};

static const struct error in_other_library = {
    .kind = ERROR_CONFLICT,
    .code = "order_in_library",
    .message = "This order is in the library of another account already",
};

static const struct error *refuse_status(struct task *task, const struct row *order,
                                         const char *action)
{
    return error_new(task->arena, ERROR_CONFLICT, "wrong_order_status",
                     "This order is %s, so it cannot be %s", row_text(order, "status"), action);
}

static bool is_manual(const struct row *order)
{
    return string_equals(row_text(order, "method"), manual_kind.name);
}

bool order_can_be_marked_paid(const struct row *order)
{
    return is_manual(order) && order_is_unpaid(order);
}

bool order_can_be_refunded(const struct row *order)
{
    return order_is(order, ORDER_PAID) ||
           string_equals(row_text(order, "problem"), PROBLEM_WRONG_AMOUNT);
}

bool order_can_be_reset(const struct row *order)
{
    return order_is(order, ORDER_PAID) && row_integer(order, "right_id") != 0;
}

const struct error *order_require_asset(struct task *task, const struct row *order)
{
    const struct row *asset = NULL;
    TRY(order_find_asset(task, order, &asset));
    return asset != NULL ? NULL : &product_deleted;
}

static const struct error *mark_paid(struct task *task, int64_t id, const struct row **order)
{
    TRY(orders_lock(task, id, order));
    if (!order_can_be_marked_paid(*order)) {
        return is_manual(*order) ? refuse_status(task, *order, "marked as paid") : &not_manual;
    }
    TRY(order_require_asset(task, *order));
    struct order_state state = order_state_of(*order);
    state.status = ORDER_PAID;
    state.paid_at = task->now;
    TRY(order_move(task, *order, state));
    return orders_find(task, id, order);
}

const struct error *orders_mark_paid(struct task *task, int64_t id, const struct row **order)
{
    return IN_TRANSACTION(&task->db, mark_paid(task, id, order));
}

static const struct error *refund_at_provider(struct task *task, const struct row *order)
{
    struct payment_account account;
    TRY(payment_account_find(task, row_text(order, "method"), &account));
    if (account.integration == NULL) {
        return &method_deleted;
    }
    const struct error *error = account.method->refund(task, account.integration, order);
    if (error == NULL || error->kind == ERROR_CONFLICT) {
        return error;
    }
    return error_new(task->arena, ERROR_UNAVAILABLE, "provider_unavailable",
                     "%s did not confirm the refund, and it is safe to try again. The reason: %s",
                     account.method->kind->label, error_explain(error));
}

/* The provider's notification of the refund may have come first. */
static const struct error *record_refund(struct task *task, int64_t id, bool is_by_hand,
                                         const struct row **order)
{
    TRY(orders_lock(task, id, order));
    if (order_is(*order, ORDER_REFUNDED)) {
        return NULL;
    }
    struct order_state state = order_state_of(*order);
    state.status = ORDER_REFUNDED;
    state.problem = NULL;
    state.is_refunded_by_hand = is_by_hand;
    state.refunded_amount = state.paid_at != 0 ? row_integer(*order, "amount") : 0;
    state.refunded_at = task->now;
    TRY(order_move(task, *order, state));
    return orders_find(task, id, order);
}

const struct error *orders_refund(struct task *task, int64_t id, bool skips_provider,
                                  const struct row **order)
{
    TRY(orders_find(task, id, order));
    if (!order_can_be_refunded(*order)) {
        return refuse_status(task, *order, "refunded");
    }
    bool is_by_hand = skips_provider || !order_has_provider(*order);
    if (!is_by_hand) {
        TRY(refund_at_provider(task, *order));
    }
    return IN_TRANSACTION(&task->db, record_refund(task, id, is_by_hand, order));
}

static const struct error *reset(struct task *task, int64_t id, const struct row **order)
{
    TRY(orders_lock(task, id, order));
    if (!order_is(*order, ORDER_PAID)) {
        return refuse_status(task, *order, "reset");
    }
    TRY(order_require_asset(task, *order));
    TRY(rights_reset(task, row_integer(*order, "right_id"), order_terms(*order)));
    return audit_record_action(
        task, "order_reset", order_resource(task->arena, id),
        json_build(task->arena, "{s:s}", "reference", row_text(*order, "reference")));
}

const struct error *orders_reset(struct task *task, int64_t id, const struct row **order)
{
    return IN_TRANSACTION(&task->db, reset(task, id, order));
}

/* The library and the link share one right, so joining gives no further downloads. */
const struct error *order_set_library(struct task *task, const struct row *order, int64_t user_id)
{
    TRY(order_query_set_user(&task->db, row_integer(order, "id"), user_id));
    return rights_set_user(task, row_integer(order, "right_id"), user_id);
}

static const struct error *join_library(struct task *task, int64_t id, int64_t user_id,
                                        const struct row **order)
{
    TRY(orders_lock(task, id, order));
    TRY(order_require_paid(*order));
    int64_t owner_id = row_integer(*order, "user_id");
    if (owner_id != 0) {
        return owner_id == user_id ? NULL : &in_other_library;
    }
    TRY(order_set_library(task, *order, user_id));
    return orders_find(task, id, order);
}

const struct error *orders_join_library(struct task *task, int64_t id, int64_t user_id,
                                        const struct row **order)
{
    return IN_TRANSACTION(&task->db, join_library(task, id, user_id, order));
}
