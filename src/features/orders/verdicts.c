/* What a provider's answer means for an order, and when to ask again. Nothing here has an effect.
 */
#include "features/orders/rules.h"

#include "features/orders/settings.h"

enum {
    /* Money that is on its way keeps its order pending for this long after each check. */
    PROCESSING_GRACE = 2 * DAY,
    /* The pause between two checks of an unpaid order is this part of its age. */
    UNPAID_PAUSE_DIVISOR = 4,
    MIN_PAID_PAUSE = 10 * MINUTE
};

/* A card's holder has about half a year in which to dispute a payment. */
#define PAID_WATCH_PERIOD (INT64_C(180) * DAY)

static int64_t clamp(int64_t value, int64_t lowest, int64_t highest)
{
    if (value < lowest) {
        return lowest;
    }
    return value > highest ? highest : value;
}

static void apply_no_money(enum payment_state payment, int64_t now, struct order_state *state)
{
    state->problem = NULL;
    state->is_processing = payment == PAYMENT_PROCESSING;
    if (state->is_processing && state->expires_at < now + PROCESSING_GRACE) {
        state->expires_at = now + PROCESSING_GRACE;
    }
    bool is_over = payment == PAYMENT_CLOSED || state->expires_at <= now;
    state->status = is_over ? ORDER_EXPIRED : ORDER_PENDING;
}

static bool is_fully_refunded(const struct verdict *verdict)
{
    return verdict->refunded_amount > 0 && verdict->refunded_amount >= verdict->amount.minor_units;
}

static void apply_money(const struct verdict *verdict, const struct row *order, int64_t now,
                        struct order_state *state)
{
    struct money price = order_price(order);
    bool is_right_amount = money_equals(verdict->amount, price);
    state->is_processing = false;
    if (is_right_amount) {
        state->problem = NULL;
        state->paid_at = state->paid_at != 0 ? state->paid_at : now;
        state->refunded_amount = clamp(verdict->refunded_amount, 0, price.minor_units);
        state->refunded_at = 0;
        state->status = verdict->is_disputed ? ORDER_DISPUTED : ORDER_PAID;
    } else if (order_is_unpaid(order)) {
        state->problem = PROBLEM_WRONG_AMOUNT;
    }
    if (is_fully_refunded(verdict)) {
        state->problem = NULL;
        state->refunded_at = now;
        state->status = ORDER_REFUNDED;
    }
}

/* A provider may be slow to show a refund that it has accepted, and never shows one that was made
 * by hand. So only its word that the refund has failed takes an order back from refunded. */
static bool is_refund_undone(const struct verdict *verdict, const struct order_state *state)
{
    return verdict->state == PAYMENT_RECEIVED && verdict->has_failed_refund &&
           !is_fully_refunded(verdict) && !state->is_refunded_by_hand;
}

struct order_state verdict_apply(const struct verdict *verdict, const struct row *order,
                                 int64_t now)
{
    struct order_state state = order_state_of(order);
    /* The keys of another account know nothing of the order, which is no reason to end its right.
     */
    if (verdict->state == PAYMENT_UNKNOWN) {
        return state;
    }
    if (order_is(order, ORDER_REFUNDED) && !is_refund_undone(verdict, &state)) {
        return state;
    }
    if (verdict->payment_id != NULL) {
        state.payment_id = verdict->payment_id;
    }
    if (verdict->state == PAYMENT_RECEIVED) {
        apply_money(verdict, order, now, &state);
    } else {
        apply_no_money(verdict->state, now, &state);
    }
    return state;
}

/* The pauses grow with the order's age, so an order costs some dozens of questions in all. */
int64_t order_next_check(const struct task *task, const struct row *order,
                         const struct order_state *state)
{
    int64_t now = task->now;
    if (string_equals(state->status, ORDER_PENDING) ||
        string_equals(state->status, ORDER_EXPIRED)) {
        int64_t age = now - row_integer(order, "created_at");
        int64_t end = state->expires_at + order_settings(task->settings)->unpaid_order_retention;
        return now < end ? now + clamp(age / UNPAID_PAUSE_DIVISOR, MINUTE, DAY) : 0;
    }
    int64_t age = now - (state->paid_at != 0 ? state->paid_at : state->refunded_at);
    if (state->is_refunded_by_hand || age >= PAID_WATCH_PERIOD) {
        return 0;
    }
    /* A paid order without a right waits for the job to refund it. */
    bool is_urgent = string_equals(state->status, ORDER_PAID) && state->right_id == 0;
    return now + clamp(age, is_urgent ? MINUTE : MIN_PAID_PAUSE, PAID_WATCH_PERIOD);
}
