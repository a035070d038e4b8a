#include "features/orders/methods/midtrans/api.h"

#include "base/text/encoding.h"
#include "base/text/unicode.h"
#include "features/orders/settings.h"
#include "net/fetch.h"
#include "route/form.h"

#include <inttypes.h>

enum {
    MAX_REASON_SIZE = 300,
    MAX_STATUS_CODE = 999
};

static bool is_sandbox(const struct integration *integration)
{
    return json_get_boolean(integration->config, "is_sandbox");
}

static const char *snap_url(const struct task *task, const struct integration *integration)
{
    const char *url = order_settings(task->settings)->midtrans_snap_url;
    if (url != NULL) {
        return url;
    }
    return is_sandbox(integration) ? "https://app.sandbox.midtrans.com"
                                   : "https://app.midtrans.com";
}

static const char *api_url(const struct task *task, const struct integration *integration)
{
    const char *url = order_settings(task->settings)->midtrans_api_url;
    if (url != NULL) {
        return url;
    }
    return is_sandbox(integration) ? "https://api.sandbox.midtrans.com"
                                   : "https://api.midtrans.com";
}

/* Snap lists its reasons, and the Core API gives one. Either might quote the server key. */
static const char *reason_of(struct arena *arena, const struct midtrans_response *response,
                             const char *key)
{
    const json_t *messages = json_object_get(response->document, "error_messages");
    struct text message = json_text(json_array_get(messages, 0));
    if (message.length == 0) {
        message = json_text(json_object_get(response->document, "status_message"));
    }
    message = texts_join(arena, texts_split(arena, message, text_of(key)), TEXT("(the key)"));
    if (message.length == 0 || text_has_control(message)) {
        return arena_format(arena, "status %" PRId64, response->code);
    }
    return arena_format(arena, "status %" PRId64 ", \"%s\"", response->code,
                        unicode_repair(arena, message, MAX_REASON_SIZE));
}

static const struct error *refuse_key(struct arena *arena, const struct integration *integration)
{
    const char *advice = is_sandbox(integration)
                             ? "Copy it from the Sandbox dashboard, or turn the sandbox off here "
                               "if it is a production key"
                             : "Copy it from the Production dashboard, or turn the sandbox on here "
                               "if it is a sandbox key";
    return error_fault(arena, ERROR_UNAVAILABLE, "Midtrans refuses the server key. %s", advice);
}

static const struct error *read_response(struct arena *arena, const struct integration *integration,
                                         const struct fetched *fetched, const char *key,
                                         struct midtrans_response *response)
{
    *response = (struct midtrans_response){.code = fetched->status};
    bool is_json = form_parse_json(arena, fetched->body, &response->document) == NULL;
    int64_t code = 0;
    if (is_json &&
        text_to_integer(json_text(json_object_get(response->document, "status_code")), &code)) {
        response->code = MINIMUM(MAXIMUM(code, 0), MAX_STATUS_CODE);
    }
    if (response->code == MIDTRANS_UNAUTHORIZED) {
        return refuse_key(arena, integration);
    }
    if (!is_json) {
        return error_fault(arena, ERROR_UNAVAILABLE, "Midtrans answered with status %d and no JSON",
                           fetched->status);
    }
    response->reason = reason_of(arena, response, key);
    if (status_is_transient((int)response->code)) {
        return midtrans_unexpected(arena, response);
    }
    return NULL;
}

static const struct error *call(struct task *task, const struct integration *integration,
                                struct fetch fetch, struct midtrans_response *response)
{
    struct arena *arena = task->arena;
    const char *key = NULL;
    TRY(integration_secret(task, integration, "server_key", &key));
    if (key == NULL) {
        return error_fault(arena, ERROR_UNAVAILABLE, "Midtrans's server key is missing");
    }
    const char *credentials =
        base64_encode(arena, TEXT_JOIN(arena, text_of(key), TEXT(":")), BASE64_STANDARD);
    strings_add(arena, &fetch.headers, arena_format(arena, "Authorization: Basic %s", credentials));
    strings_add(arena, &fetch.headers, "Accept: application/json");
    strings_add(arena, &fetch.headers, "Content-Type: application/json");
    fetch.timeout = integration_timeout(integration, PROVIDER_TIMEOUT);
    struct fetched fetched;
    const struct error *error = fetch_run(task->services->fetcher, arena, &fetch, &fetched);
    if (error != NULL) {
        return error_fault(arena, ERROR_UNAVAILABLE, "Midtrans cannot be reached: %s",
                           error_explain(error));
    }
    return read_response(arena, integration, &fetched, key, response);
}

const struct error *midtrans_call_snap(struct task *task, const struct integration *integration,
                                       const json_t *body, struct midtrans_response *response)
{
    struct arena *arena = task->arena;
    struct fetch fetch = {
        .method = "POST",
        .url = arena_format(arena, "%s/snap/v1/transactions", snap_url(task, integration)),
        .body = json_write(arena, body),
    };
    /* The dashboard holds only one notification URL, which may be another shop's, or missing. */
    strings_add(arena, &fetch.headers,
                arena_format(arena, "X-Override-Notification: %s" MIDTRANS_NOTIFICATION_PATH,
                             task->settings->public_url));
    return call(task, integration, fetch, response);
}

static const char *transaction_url(struct task *task, const struct integration *integration,
                                   const char *id, const char *action)
{
    return arena_format(task->arena, "%s/v2/%s/%s", api_url(task, integration),
                        percent_encode(task->arena, text_of(id), ""), action);
}

const struct error *midtrans_get_status(struct task *task, const struct integration *integration,
                                        const char *id, struct midtrans_response *response)
{
    struct fetch fetch = {.method = "GET", .url = transaction_url(task, integration, id, "status")};
    return call(task, integration, fetch, response);
}

const struct error *midtrans_post_action(struct task *task, const struct integration *integration,
                                         const char *id, const char *action, const json_t *body,
                                         struct midtrans_response *response)
{
    struct fetch fetch = {
        .method = "POST",
        .url = transaction_url(task, integration, id, action),
        .body = body != NULL ? json_write(task->arena, body) : TEXT(""),
    };
    return call(task, integration, fetch, response);
}

const struct error *midtrans_unexpected(struct arena *arena,
                                        const struct midtrans_response *response)
{
    return error_fault(arena, ERROR_UNAVAILABLE, "Midtrans answered with %s", response->reason);
}
