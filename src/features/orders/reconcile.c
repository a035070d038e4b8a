/* Brings an order into line with its provider. Notifications, the buyer's return and the background
 * job all end here, and none of them brings a fact of its own.
 *
 * The provider is asked outside any transaction, so two answers can arrive in either order. Each
 * answer raises the order's version, and may change the status only if the version is still the one
 * from before the question. An answer that has been overtaken is thrown away, and the provider is
 * asked again. */
#include "features/orders/rules.h"

#include "base/log.h"

enum {
    MAX_QUESTIONS = 3,
    /* Visits to one order may ask the provider this often at once, and then once in an interval. */
    VISIT_BURST = 6,
    VISIT_INTERVAL = 10 * SECOND,
    MAX_VISIT_LEAD = (VISIT_BURST - 1) * VISIT_INTERVAL
};

static const struct error provider_unavailable = {
    .kind = ERROR_UNAVAILABLE,
    .code = "provider_unavailable",
    .message = "The payment provider could not be asked about the order. Try again later",
};

bool order_has_provider(const struct row *order)
{
    return row_text(order, "payment_url") != NULL;
}

static bool agrees_with(const struct row *order, const struct order_state *state)
{
    bool has_wrong_amount = string_equals(row_text(order, "problem"), PROBLEM_WRONG_AMOUNT);
    return order_is(order, state->status) &&
           state->refunded_amount == row_integer(order, "refunded_amount") &&
           state->is_processing == (row_integer(order, "is_processing") != 0) &&
           string_equals(state->problem, PROBLEM_WRONG_AMOUNT) == has_wrong_amount;
}

/* `*order` is the row from before the question, and becomes the current one. */
static const struct error *apply(struct task *task, const struct verdict *verdict,
                                 const struct row **order, bool *is_applied)
{
    int64_t id = row_integer(*order, "id");
    int64_t version = row_integer(*order, "version");
    TRY(orders_lock(task, id, order));
    struct order_state state = verdict_apply(verdict, *order, task->now);
    *is_applied = row_integer(*order, "version") == version || agrees_with(*order, &state);
    if (!*is_applied) {
        return NULL;
    }
    TRY(order_move(task, *order, state));
    TRY(orders_find(task, id, order));
    state = order_state_of(*order);
    return order_query_schedule(&task->db, id, order_next_check(task, *order, &state));
}

static const struct error *ask(struct task *task, struct payment_account account,
                               const struct row *order, const char *named_payment_id,
                               struct verdict *verdict)
{
    const char *payment_id = named_payment_id != NULL && order_is_unpaid(order)
                                 ? named_payment_id
                                 : row_text(order, "payment_id");
    const struct error *error =
        account.method->look_up(task, account.integration, order, payment_id, verdict);
    if (error == NULL) {
        return NULL;
    }
    return error_because(task->arena, &provider_unavailable, "cannot ask %s about order %s: %s",
                         account.method->kind->label, row_text(order, "reference"),
                         error_explain(error));
}

static const struct error *reconcile(struct task *task, const char *named_payment_id,
                                     const struct row **order)
{
    struct payment_account account;
    TRY(payment_account_find(task, row_text(*order, "method"), &account));
    if (!order_has_provider(*order) || account.integration == NULL) {
        return NULL;
    }
    for (int count = 0; count < MAX_QUESTIONS; count++) {
        struct verdict verdict = {0};
        bool is_applied = false;
        TRY(ask(task, account, *order, named_payment_id, &verdict));
        TRY(IN_TRANSACTION(&task->db, apply(task, &verdict, order, &is_applied)));
        if (is_applied) {
            return NULL;
        }
    }
    return error_because(task->arena, &provider_unavailable,
                         "order %s changed during each question", row_text(*order, "reference"));
}

const struct error *orders_reconcile(struct task *task, const struct row **order)
{
    return reconcile(task, NULL, order);
}

bool order_is_due_for_visit(const struct task *task, const struct row *order)
{
    return order_has_provider(order) &&
           row_integer(order, "paced_until") <= task->now + MAX_VISIT_LEAD;
}

const struct error *orders_reconcile_for_visit(struct task *task, const struct row **order)
{
    int64_t id = row_integer(*order, "id");
    int64_t changed = 0;
    TRY(order_query_pace(task, id, VISIT_INTERVAL, MAX_VISIT_LEAD, &changed));
    if (changed == 0) {
        return NULL;
    }
    const struct error *error = orders_reconcile(task, order);
    if (error != NULL) {
        log_warning("%s", error_explain(error));
        return orders_find(task, id, order);
    }
    return NULL;
}

const struct error *orders_notified(struct task *task, const struct payment_method *method,
                                    struct order_clues clues, bool *is_known)
{
    const struct row *order = NULL;
    TRY(order_query_by_any_name(&task->db, method->kind->name, clues.reference, clues.checkout_id,
                                clues.payment_id, &order));
    if (is_known != NULL) {
        *is_known = order != NULL;
    }
    if (order == NULL) {
        return NULL;
    }
    int64_t id = row_integer(order, "id");
    const struct error *error = reconcile(task, clues.payment_id, &order);
    if (error != NULL) {
        TRY(order_query_hasten(&task->db, id, task->now));
    }
    return error;
}
