/* Stripe's webhook. An event only says which order to ask Stripe about.
 *
 * Stripe sends an event again, for up to three days, after any answer but 2xx. So the answer is 200
 * once the order is up to date, and also for an event that concerns no order. It is an error only
 * where a later attempt may do better, if need be after the seller has corrected a key. */
#include "base/crypto.h"
#include "base/text/encoding.h"
#include "features/orders/methods/stripe/client.h"
#include "features/orders/methods/stripe/stripe.h"
#include "features/orders/rules.h"
#include "route/exchange.h"

enum {
    /* An order's events have a few KiB, but the endpoint may be sent all of the account's. */
    MAX_EVENT_SIZE = MIB,
    MAX_SIGNATURE_AGE_IN_SECONDS = 300
};

static const struct error not_set_up = {
    .kind = ERROR_NOT_FOUND,
    .code = "not_found",
    .message = "Stripe is not set up on this site",
};

static const struct error wrong_signature = {
    .kind = ERROR_INVALID,
    .code = "invalid_signature",
    .message = "Stripe-Signature does not match the body and this site's webhook_secret",
};

static const struct error old_signature = {
    .kind = ERROR_INVALID,
    .code = "signature_expired",
    .message = "The signature is over five minutes old by this server's clock",
};

static const struct error not_an_event = {
    .kind = ERROR_MALFORMED,
    .code = "invalid_event",
    .message = "The body is no snapshot event. Choose snapshot payloads for this endpoint",
};

static const struct error other_mode = {
    .kind = ERROR_CONFLICT,
    .code = "wrong_mode",
    .message = "Of this site's secret_key and webhook_secret, one is live and one is a sandbox's",
};

/* The header is "t=<seconds>,v1=<hex>", with a second v1 while the secret is being replaced. */
static const struct error *verify(struct request *request, const char *secret)
{
    struct arena *arena = request->task.arena;
    struct text header = text_of(request->headers[HEADER_STRIPE_SIGNATURE]);
    struct text time = TEXT("");
    for (struct text rest = header; rest.length > 0;) {
        struct text item = text_trim(text_cut(&rest, ','));
        if (text_take_prefix(&item, "t=")) {
            time = item;
        }
    }
    int64_t signed_at = 0;
    if (secret == NULL || !text_to_integer(time, &signed_at)) {
        return &wrong_signature;
    }
    struct digest digest =
        crypto_hmac_with(text_of(secret), TEXT_JOIN(arena, time, TEXT("."), request->raw_body));
    struct text expected = text_of(hex_encode(arena, digest_text(&digest)));
    for (struct text rest = header; rest.length > 0;) {
        struct text item = text_trim(text_cut(&rest, ','));
        if (text_take_prefix(&item, "v1=") && crypto_equals(item, expected)) {
            bool is_old = signed_at < request->arrived_at / SECOND - MAX_SIGNATURE_AGE_IN_SECONDS;
            return is_old ? &old_signature : NULL;
        }
    }
    return &wrong_signature;
}

static const struct error *reconcile_session(struct task *task, const json_t *session)
{
    struct order_clues clues = {.checkout_id = stripe_get_id(session, "id")};
    return orders_notified(task, &stripe_method, clues, NULL);
}

/* A refund or a dispute can overtake its payment. The order does not know its PaymentIntent then,
 * so Stripe is asked which session that belongs to. */
static const struct error *reconcile_payment(const struct stripe_client *client, const char *intent)
{
    bool is_known = false;
    TRY(orders_notified(client->task, &stripe_method, (struct order_clues){.payment_id = intent},
                        &is_known));
    if (is_known) {
        return NULL;
    }
    const json_t *sessions = NULL;
    TRY(stripe_list(client, "/v1/checkout/sessions", intent, &sessions));
    return reconcile_session(client->task, json_array_get(sessions, 0));
}

static const struct error *follow_event(const struct stripe_client *client, const json_t *event)
{
    struct text type = text_of(json_get_text(event, "type"));
    const json_t *subject = json_object_get(json_object_get(event, "data"), "object");
    if (!json_is_object(subject)) {
        return &not_an_event;
    }
    if (json_get_boolean(event, "livemode") != client->is_live) {
        return &other_mode;
    }
    if (text_starts_with(type, "checkout.session.")) {
        return reconcile_session(client->task, subject);
    }
    const char *intent = stripe_get_id(subject, "payment_intent");
    bool moves_money_back = text_starts_with(type, "refund.") ||
                            text_starts_with(type, "charge.refund") ||
                            text_starts_with(type, "charge.dispute.");
    return moves_money_back && intent != NULL ? reconcile_payment(client, intent) : NULL;
}

static const struct error *receive(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    const struct integration *integration = NULL;
    TRY(integrations_get(task, &stripe_kind, &integration));
    if (integration == NULL) {
        return &not_set_up;
    }
    const char *secret = NULL;
    TRY(integration_secret(task, integration, "webhook_secret", &secret));
    TRY(verify(request, secret));
    /* Only now may the sender have a thread of the pool that waits for providers. */
    TRY(exchange_move_to(request, POOL_PAYMENT));
    struct stripe_client client;
    TRY(stripe_open(task, integration, &client));
    TRY(follow_event(&client, json_read(task->arena, text_copy(task->arena, request->raw_body))));
    *result = json_build(task->arena, "{s:b}", "received", true);
    return NULL;
}

static const struct member received_shape[] = {{.name = "received", .type = MEMBER_BOOLEAN}, {0}};

/* Stripe sends no client key and no cookie, and all events come from a few addresses. So only
 * refusals count against the rate limit. */
const struct route stripe_notification_routes[] = {
    {.method = POST,
     .path = "/api/payments/stripe",
     .summary = "Receive an event from Stripe, signed in the header Stripe-Signature",
     .access = &access_anyone,
     .rate = &rate_refusals,
     .skips_session = true,
     .skips_api_key = true,
     .skips_csrf = true,
     .max_raw_body = MAX_EVENT_SIZE,
     .handle = receive,
     .response = received_shape},
    {0},
};
