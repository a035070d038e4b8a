#include "features/orders/methods/stripe/client.h"

#include "base/crypto.h"
#include "base/text/encoding.h"
#include "base/text/unicode.h"
#include "features/orders/settings.h"
#include "net/fetch.h"

/* Without a version, the answers would take the shape that each account has chosen. */
#define API_VERSION "2026-12-16.endive"
#define MAX_LIST_SIZE "100"

enum {
    IDEMPOTENCY_KEY_SIZE = 16,
    MAX_ID_LENGTH = 255,
    MAX_REASON_LENGTH = 400
};

bool stripe_key_is_live(const char *key)
{
    return text_starts_with(text_of(key), "sk_live_") || text_starts_with(text_of(key), "rk_live_");
}

const struct error *stripe_open(struct task *task, const struct integration *integration,
                                struct stripe_client *client)
{
    const char *key = NULL;
    TRY(integration_secret(task, integration, "secret_key", &key));
    if (key == NULL) {
        return error_fault(task->arena, ERROR_UNAVAILABLE, "Stripe's secret key is missing");
    }
    *client = (struct stripe_client){
        .task = task,
        .secret_key = key,
        .is_live = stripe_key_is_live(key),
        .timeout = integration_timeout(integration, PROVIDER_TIMEOUT),
    };
    return NULL;
}

void stripe_add(const struct stripe_client *client, struct stripe_call *call, const char *name,
                const char *value)
{
    struct arena *arena = client->task->arena;
    strings_add(arena, &call->parameters,
                arena_format(arena, "%s=%s", name, percent_encode(arena, text_of(value), "")));
}

static struct fetch make_request(const struct stripe_client *client, const struct stripe_call *call)
{
    struct arena *arena = client->task->arena;
    const char *parameters = strings_join(arena, call->parameters, "&");
    struct fetch fetch = {
        .method = call->method,
        .url = arena_format(arena, "%s%s", order_settings(client->task->settings)->stripe_api_url,
                            call->path),
        .timeout = client->timeout,
    };
    strings_add(arena, &fetch.headers,
                arena_format(arena, "Authorization: Bearer %s", client->secret_key));
    strings_add(arena, &fetch.headers, "Stripe-Version: " API_VERSION);
    if (string_equals(call->method, "GET")) {
        fetch.url = arena_format(arena, "%s?%s", fetch.url, parameters);
        return fetch;
    }
    fetch.body = text_of(parameters);
    strings_add(arena, &fetch.headers, "Content-Type: application/x-www-form-urlencoded");
    /* The key covers libcurl's own repeat on a connection that has died. It is not derived from the
     * order, because Stripe replays a key's first answer for a day, even if that was a failure. */
    strings_add(
        arena, &fetch.headers,
        arena_format(arena, "Idempotency-Key: %s", crypto_random_hex(arena, IDEMPOTENCY_KEY_SIZE)));
    return fetch;
}

/* Stripe's messages about a key quote a part of it, so those are never passed on. */
static const struct error *explain(struct arena *arena, const struct stripe_call *call, int status)
{
    if (status == STATUS_UNAUTHORIZED) {
        return error_fault(arena, ERROR_UNAVAILABLE,
                           "Stripe does not accept the secret key; it may have expired");
    }
    if (status == STATUS_FORBIDDEN) {
        return error_fault(arena, ERROR_UNAVAILABLE,
                           "Stripe does not let this key %s %s; give it that permission",
                           string_equals(call->method, "GET") ? "read" : "write", call->path);
    }
    struct text message = text_of(json_get_text(call->refusal, "message"));
    bool quotes_key = text_find(message, TEXT("k_live_")) != TEXT_NOT_FOUND ||
                      text_find(message, TEXT("k_test_")) != TEXT_NOT_FOUND;
    if (message.length == 0 || quotes_key) {
        return error_fault(arena, ERROR_UNAVAILABLE, "Stripe answered %d", status);
    }
    return error_fault(arena, ERROR_UNAVAILABLE, "Stripe answered %d: %s", status,
                       unicode_repair(arena, message, MAX_REASON_LENGTH));
}

const struct error *stripe_run(const struct stripe_client *client, struct stripe_call *call)
{
    struct arena *arena = client->task->arena;
    struct fetch fetch = make_request(client, call);
    struct fetched response;
    const struct error *error =
        fetch_run(client->task->services->fetcher, arena, &fetch, &response);
    if (error != NULL) {
        return error_because(arena, error, "Stripe cannot be reached: %s", error_explain(error));
    }
    json_t *answer = json_read(arena, response.body.bytes);
    if (!status_is_success(response.status)) {
        call->refusal = json_object_get(answer, "error");
        return explain(arena, call, response.status);
    }
    if (json_get_text(answer, "object") == NULL) {
        return error_fault(arena, ERROR_UNAVAILABLE, "stripe_api_url does not answer like Stripe");
    }
    call->object = answer;
    return NULL;
}

bool stripe_refused_with(const struct stripe_call *call, const char *code)
{
    return string_equals(json_get_text(call->refusal, "code"), code);
}

const struct error *stripe_list(const struct stripe_client *client, const char *path,
                                const char *payment_intent, const json_t **objects)
{
    struct stripe_call call = {.method = "GET", .path = path};
    stripe_add(client, &call, "payment_intent", payment_intent);
    stripe_add(client, &call, "limit", MAX_LIST_SIZE);
    TRY(stripe_run(client, &call));
    *objects = json_object_get(call.object, "data");
    return NULL;
}

const char *stripe_get_id(const json_t *object, const char *name)
{
    struct text id = json_text(json_object_get(object, name));
    return text_is_word(id, "_") && id.length <= MAX_ID_LENGTH ? id.bytes : NULL;
}
