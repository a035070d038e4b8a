/* Starts, looks up and refunds payments. An order's checkout_id names a Checkout Session, and its
 * payment_id names that session's PaymentIntent, to which refunds and disputes belong. */
#include "base/text/url.h"
#include "features/orders/methods/stripe/amounts.h"
#include "features/orders/methods/stripe/client.h"
#include "features/orders/methods/stripe/stripe.h"
#include "features/orders/rules.h"

#define PRICE "line_items[0][price_data]"

static const struct error price_too_low = {
    .kind = ERROR_CONFLICT,
    .code = "amount_too_small",
    .message = "The price is below the least that Stripe can charge. Please tell the seller",
};

static const struct error price_too_high = {
    .kind = ERROR_CONFLICT,
    .code = "amount_too_large",
    .message = "The price is above the most that Stripe can charge. Please tell the seller",
};

static const struct error currency_not_taken = {
    .kind = ERROR_CONFLICT,
    .code = "currency_not_taken",
    .message = "This shop's Stripe account does not take the currency. Please tell the seller",
};

static const struct error refund_failed = {
    .kind = ERROR_CONFLICT,
    .code = "refund_failed",
    .message = "Stripe could not send the money back. Repay the buyer in another way, and then "
               "record the refund",
};

static bool member_is(const json_t *object, const char *name, const char *value)
{
    return string_equals(json_get_text(object, name), value);
}

/* Describes the Checkout Session, but for the buyer's address. */
static struct stripe_call new_session(const struct stripe_client *client,
                                      const struct payment_request *request, int64_t units)
{
    struct arena *arena = client->task->arena;
    struct stripe_call call = {.method = "POST", .path = "/v1/checkout/sessions"};
    stripe_add(client, &call, "mode", "payment");
    stripe_add(client, &call, "line_items[0][quantity]", "1");
    stripe_add(client, &call, PRICE "[currency]",
               text_copy_lower(arena, text_of(request->price.currency->code)));
    stripe_add(client, &call, PRICE "[unit_amount]", text_of_integer(arena, units).bytes);
    stripe_add(client, &call, PRICE "[product_data][name]", request->title);
    stripe_add(client, &call, "success_url", request->return_url);
    stripe_add(client, &call, "cancel_url", request->return_url);
    stripe_add(client, &call, "client_reference_id", request->reference);
    /* The seller finds the payment in Stripe's dashboard by this. */
    stripe_add(client, &call, "payment_intent_data[description]",
               arena_format(arena, "Order %s", request->reference));
    stripe_add(client, &call, "expires_at",
               text_of_integer(arena, request->expires_at / SECOND).bytes);
    /* Some accounts have Managed Payments on by default. Stripe then demands a tax code, and adds
     * tax to the price. */
    stripe_add(client, &call, "managed_payments[enabled]", "false");
    return call;
}

/* Tells apart the refusals that trying again cannot mend. */
static const struct error *explain_start(struct arena *arena, const struct stripe_call *call,
                                         const struct error *error)
{
    const struct error *lasting = NULL;
    if (stripe_refused_with(call, "amount_too_small")) {
        lasting = &price_too_low;
    } else if (stripe_refused_with(call, "amount_too_large")) {
        lasting = &price_too_high;
    } else if (member_is(call->refusal, "param", PRICE "[currency]")) {
        lasting = &currency_not_taken;
    }
    return lasting == NULL ? error : error_because(arena, lasting, "%s", error_explain(error));
}

static const struct error *start(struct task *task, const struct integration *integration,
                                 const struct payment_request *request,
                                 struct started_payment *started)
{
    struct arena *arena = task->arena;
    struct stripe_client client;
    TRY(stripe_open(task, integration, &client));
    int64_t units = 0;
    if (!stripe_units_of(request->price, &units)) {
        return error_fault(arena, ERROR_INTERNAL, "the price has no value in Stripe's units");
    }
    struct stripe_call call = new_session(&client, request, units);
    stripe_add(&client, &call, "customer_email", email_with_ascii_domain(arena, request->email));
    const struct error *error = stripe_run(&client, &call);
    /* Stripe takes fewer addresses than mail does. Given none, its page asks for one. */
    if (stripe_refused_with(&call, "email_invalid")) {
        call = new_session(&client, request, units);
        error = stripe_run(&client, &call);
    }
    if (error != NULL) {
        return explain_start(arena, &call, error);
    }
    started->checkout_id = stripe_get_id(call.object, "id");
    started->url = json_get_text(call.object, "url");
    struct url url;
    if (started->checkout_id == NULL || !url_parse(text_of(started->url), &url)) {
        return error_fault(arena, ERROR_UNAVAILABLE, "Stripe gave no payment page");
    }
    return NULL;
}

static enum payment_state state_of(const json_t *session)
{
    if (member_is(session, "payment_status", "paid")) {
        return PAYMENT_RECEIVED;
    }
    if (member_is(session, "status", "open")) {
        return PAYMENT_OPEN;
    }
    /* A session with a delayed method stays complete and unpaid even after the debit has failed.
     * Only its PaymentIntent shows that. */
    const json_t *intent = json_object_get(session, "payment_intent");
    bool has_failed = member_is(intent, "status", "requires_payment_method") ||
                      member_is(intent, "status", "canceled");
    bool is_complete = member_is(session, "status", "complete");
    return is_complete && !has_failed ? PAYMENT_PROCESSING : PAYMENT_CLOSED;
}

static bool refund_has_failed(const json_t *refund)
{
    return member_is(refund, "status", "failed") || member_is(refund, "status", "canceled");
}

static const struct error *read_refunds(const struct stripe_client *client, struct verdict *verdict)
{
    const json_t *refunds = NULL;
    TRY(stripe_list(client, "/v1/refunds", verdict->payment_id, &refunds));
    for (size_t index = 0; index < json_array_size(refunds); index++) {
        const json_t *refund = json_array_get(refunds, index);
        struct money money;
        if (refund_has_failed(refund)) {
            verdict->has_failed_refund = true;
        } else if (stripe_money_of(json_get_integer(refund, "amount"),
                                   json_get_text(refund, "currency"), &money)) {
            int64_t rest = verdict->amount.minor_units - verdict->refunded_amount;
            verdict->refunded_amount += MINIMUM(MAXIMUM(money.minor_units, 0), rest);
        }
    }
    return NULL;
}

/* A status that starts with "warning_" is an inquiry, which takes no money. One that Stripe adds
 * later counts against the payment. */
static bool dispute_takes_money(const json_t *dispute)
{
    struct text status = text_of(json_get_text(dispute, "status"));
    return !text_starts_with(status, "warning_") && !text_is(status, "won") &&
           !text_is(status, "prevented");
}

static const struct error *read_disputes(const struct stripe_client *client,
                                         struct verdict *verdict)
{
    const json_t *disputes = NULL;
    TRY(stripe_list(client, "/v1/disputes", verdict->payment_id, &disputes));
    for (size_t index = 0; index < json_array_size(disputes); index++) {
        if (dispute_takes_money(json_array_get(disputes, index))) {
            verdict->is_disputed = true;
        }
    }
    return NULL;
}

/* The charge shows whether there are refunds or disputes to read, so most payments cost one call.
 */
static const struct error *read_payment(const struct stripe_client *client, const struct row *order,
                                        const json_t *session, struct verdict *verdict)
{
    const json_t *intent = json_object_get(session, "payment_intent");
    const json_t *charge = json_object_get(intent, "latest_charge");
    if (verdict->payment_id == NULL) {
        return error_fault(client->task->arena, ERROR_UNAVAILABLE,
                           "Stripe shows a paid session without its payment");
    }
    if (!stripe_money_of(json_get_integer(session, "amount_total"),
                         json_get_text(session, "currency"), &verdict->amount)) {
        verdict->amount = (struct money){0};
    }
    /* A refund that has failed may have left no trace on the charge. */
    if (json_get_integer(charge, "amount_refunded") > 0 ||
        row_integer(order, "refunded_amount") > 0) {
        TRY(read_refunds(client, verdict));
    }
    if (json_get_boolean(charge, "disputed")) {
        TRY(read_disputes(client, verdict));
    }
    return NULL;
}

static const struct error *look_up(struct task *task, const struct integration *integration,
                                   const struct row *order, const char *payment_id,
                                   struct verdict *verdict)
{
    (void)payment_id;
    *verdict = (struct verdict){.state = PAYMENT_UNKNOWN};
    const char *session_id = row_text(order, "checkout_id");
    if (session_id == NULL) {
        return NULL;
    }
    struct stripe_client client;
    TRY(stripe_open(task, integration, &client));
    struct stripe_call call = {
        .method = "GET", .path = arena_format(task->arena, "/v1/checkout/sessions/%s", session_id)};
    stripe_add(&client, &call, "expand[0]", "payment_intent.latest_charge");
    const struct error *error = stripe_run(&client, &call);
    if (error != NULL) {
        /* The seller has changed to the key of another account, or from a sandbox to live. */
        return stripe_refused_with(&call, "resource_missing") ? NULL : error;
    }
    const json_t *session = call.object;
    if (!member_is(session, "client_reference_id", row_text(order, "reference")) ||
        json_get_boolean(session, "livemode") != client.is_live) {
        return NULL;
    }
    verdict->state = state_of(session);
    verdict->payment_id = stripe_get_id(json_object_get(session, "payment_intent"), "id");
    if (verdict->state != PAYMENT_RECEIVED) {
        return NULL;
    }
    return read_payment(&client, order, session, verdict);
}

/* A refund without an amount takes what is left of the payment, so a repeat finds nothing. */
static const struct error *refund(struct task *task, const struct integration *integration,
                                  const struct row *order)
{
    struct stripe_client client;
    TRY(stripe_open(task, integration, &client));
    struct stripe_call call = {.method = "POST", .path = "/v1/refunds"};
    stripe_add(&client, &call, "payment_intent", row_text(order, "payment_id"));
    const struct error *error = stripe_run(&client, &call);
    if (error == NULL) {
        return refund_has_failed(call.object) ? &refund_failed : NULL;
    }
    if (stripe_refused_with(&call, "charge_already_refunded")) {
        return NULL;
    }
    if (member_is(call.refusal, "type", "invalid_request_error")) {
        return error_new(task->arena, ERROR_CONFLICT, "refund_refused", "%s", error_explain(error));
    }
    return error;
}

const struct payment_method stripe_method = {
    .kind = &stripe_kind,
    .label = "Card or wallet (Stripe)",
    .refuse = stripe_refuse_price,
    .start = start,
    .look_up = look_up,
    .refund = refund,
};
