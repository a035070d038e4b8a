/* Webhooks, signed as Standard Webhooks 1.0 specifies. */
#include "base/text/encoding.h"
#include "base/text/url.h"
#include "features/integrations/rules.h"
#include "features/integrations/settings.h"
#include "net/fetch.h"

#include <inttypes.h>

#define SECRET_PREFIX "whsec_"

enum {
    /* Standard Webhooks recommends 15 to 30 seconds. */
    TIMEOUT = 30 * SECOND,
    MAX_URL_LENGTH = 2000,
    MAX_CONCURRENT_CALLS = 4,
    GONE = 410
};

const struct field webhook_fields[] = {
    INTEGRATION_NAME_FIELD,
    {.name = "url", .type = FIELD_URL, .maximum = MAX_URL_LENGTH},
    EVENTS_FIELD,
    {0},
};

const char *webhook_new_secret(struct arena *arena)
{
    struct digest key;
    crypto_random(&key, sizeof key);
    return arena_format(arena, SECRET_PREFIX "%s",
                        base64_encode(arena, digest_text(&key), BASE64_STANDARD));
}

static const struct error *check(struct task *task, json_t *config)
{
    struct url url;
    TRY(channel_require(task->arena, config, "url"));
    if (!url_parse(text_of(json_get_text(config, "url")), &url) || url.has_user) {
        return error_in_field(task->arena, "url",
                              "must have no user name or password; the signature proves who sends");
    }
    return NULL;
}

static const struct error *sign(struct task *task, const struct integration *integration,
                                const char *id, struct text body, struct strings *headers)
{
    struct arena *arena = task->arena;
    const char *secret = NULL;
    TRY(integration_secret(task, integration, "secret", &secret));
    struct text encoded = text_of(secret);
    struct text key;
    if (!text_take_prefix_caseless(&encoded, SECRET_PREFIX) ||
        !base64_decode(arena, encoded, BASE64_STANDARD, &key)) {
        return error_fault(arena, ERROR_INTERNAL,
                           "its signing secret is missing or malformed; add the webhook again");
    }
    int64_t timestamp = task->now / SECOND;
    struct digest signature = crypto_hmac_with(
        key, text_of(arena_format(arena, "%s.%" PRId64 ".%s", id, timestamp, body.bytes)));
    strings_add(arena, headers, arena_format(arena, "webhook-id: %s", id));
    strings_add(arena, headers, arena_format(arena, "webhook-timestamp: %" PRId64, timestamp));
    strings_add(arena, headers,
                arena_format(arena, "webhook-signature: v1,%s",
                             base64_encode(arena, digest_text(&signature), BASE64_STANDARD)));
    return NULL;
}

/* Completes `fetch` with the webhook's URL and limits, and runs it. */
static const struct error *call(struct task *task, const struct integration *integration,
                                struct fetch *fetch, struct fetched *response)
{
    fetch->method = "POST";
    fetch->url = json_get_text(integration->config, "url");
    fetch->timeout = integration_timeout(integration, TIMEOUT);
    fetch->refuses_private = !integration_settings(task->settings)->webhook_allow_private;
    const struct error *error = fetch_run(task->services->fetcher, task->arena, fetch, response);
    if (error == &error_private_address) {
        return error_fault(
            task->arena, ERROR_UNAVAILABLE,
            "the URL leads to a private address, which needs the setting webhook_allow_private");
    }
    return error;
}

static const struct error *send_webhook(struct task *task, const struct integration *integration,
                                        const struct notice *notice)
{
    struct arena *arena = task->arena;
    json_t *payload =
        json_build(arena, "{s:s, s:O?, s:O}", "type", notice->type, "timestamp",
                   json_object_get(notice->event, "timestamp"), "data", notice->event);
    struct fetch fetch = {.body = json_write(arena, payload)};
    strings_add(arena, &fetch.headers, "Content-Type: application/json");
    TRY(sign(task, integration, arena_format(arena, "msg_%s", notice->message_id), fetch.body,
             &fetch.headers));
    struct fetched response;
    TRY(call(task, integration, &fetch, &response));
    if (status_is_success(response.status)) {
        return NULL;
    }
    if (response.status == GONE) {
        return &error_receiver_gone;
    }
    struct error *error =
        error_fault(arena, ERROR_UNAVAILABLE, "the receiver answered %d", response.status);
    error->retry_at = channel_retry_at(response.retry_after);
    return error;
}

static const struct error *probe(struct task *task, const struct integration *integration)
{
    struct fetched response;
    return call(task, integration, &(struct fetch){.only_connects = true}, &response);
}

static const struct channel channel = {
    .batch_size = 1,
    .max_senders = MAX_CONCURRENT_CALLS,
    .send = send_webhook,
};

const struct integration_kind webhook_integration = {
    .name = "webhook",
    .label = "Webhook",
    .group = NOTICES_GROUP,
    .summary = "Posts the events that you choose to a URL, with a signature.",
    .allows_many = true,
    .channel = &channel,
    .fields = webhook_fields,
    .internal_secrets = "secret",
    .check = check,
    .probe = probe,
    .probe_success = "accepts a connection",
};
