/* Google's OAuth for web servers: the code flow with state and PKCE, and refreshing. */
#include "audit/audit.h"
#include "base/text/encoding.h"
#include "core/keyring.h"
#include "features/integrations/rules.h"
#include "features/integrations/settings.h"
#include "net/fetch.h"

#include <inttypes.h>

#define SCOPE "https://www.googleapis.com/auth/spreadsheets"

enum {
    STATE_LIFETIME = 10 * MINUTE,
    TIMEOUT = 30 * SECOND,
    EXPIRY_MARGIN = MINUTE,
};

static const struct error bad_state = {
    .kind = ERROR_INVALID,
    .code = "invalid_state",
    .message = "This answer from Google is too old, or was not asked for by you. Connect again",
    .event = "csrf_invalid",
};

static void add_pair(struct arena *arena, struct strings *form, const char *name, const char *value)
{
    strings_add(arena, form,
                arena_format(arena, "%s=%s", name, percent_encode(arena, text_of(value), "")));
}

static const char *callback_url(struct task *task)
{
    return arena_format(task->arena, "%s" GOOGLE_CALLBACK, task->settings->public_url);
}

static struct digest state_key(const struct task *task)
{
    return keyring_derive(task->services->keyring, "google state");
}

/* The OAuth state carries the PKCE verifier, encrypted, so that any node can handle the
 * callback. */
const char *google_consent_url(struct task *task, const struct integration *integration)
{
    struct arena *arena = task->arena;
    const char *verifier = crypto_random_hex(arena, DIGEST_SIZE);
    struct digest challenge = crypto_sha256(text_of(verifier));
    struct digest key = state_key(task);
    json_t *state = json_build(arena, "{s:s, s:I, s:I, s:I}", "verifier", verifier, "id",
                               (json_int_t)integration->id, "user", (json_int_t)task->actor.user_id,
                               "time", (json_int_t)task->now);
    struct strings query = {0};
    add_pair(arena, &query, "response_type", "code");
    add_pair(arena, &query, "client_id", json_get_text(integration->config, "client_id"));
    add_pair(arena, &query, "redirect_uri", callback_url(task));
    add_pair(arena, &query, "scope", SCOPE);
    /* Without both, Google gives a refresh token only the first time. */
    add_pair(arena, &query, "access_type", "offline");
    add_pair(arena, &query, "prompt", "consent");
    add_pair(arena, &query, "state",
             base64_encode(arena, text_of(crypto_seal(arena, &key, json_write(arena, state))),
                           BASE64_URL));
    add_pair(arena, &query, "code_challenge",
             base64_encode(arena, digest_text(&challenge), BASE64_URL));
    add_pair(arena, &query, "code_challenge_method", "S256");
    return arena_format(arena, "%s?%s", integration_settings(task->settings)->google_auth_url,
                        strings_join(arena, query, "&"));
}

static const struct error *request_tokens(struct task *task, const struct integration *integration,
                                          struct strings form, json_t **tokens)
{
    struct arena *arena = task->arena;
    const char *secret = NULL;
    TRY(integration_secret(task, integration, "client_secret", &secret));
    add_pair(arena, &form, "client_id", json_get_text(integration->config, "client_id"));
    add_pair(arena, &form, "client_secret", secret);
    struct fetch fetch = {.method = "POST",
                          .url = integration_settings(task->settings)->google_token_url,
                          .body = text_of(strings_join(arena, form, "&")),
                          .timeout = integration_timeout(integration, TIMEOUT)};
    struct fetched response;
    TRY(fetch_run(task->services->fetcher, arena, &fetch, &response));
    *tokens = json_read(arena, response.body.bytes);
    const char *token = json_get_text(*tokens, "access_token");
    const char *refusal = json_get_text(*tokens, "error");
    if (string_equals(refusal, "invalid_grant")) {
        return error_fault(arena, ERROR_UNAVAILABLE,
                           "Google says that its permission has been revoked or has expired "
                           "(invalid_grant); connect it again");
    }
    if (!status_is_success(response.status) || token == NULL || text_has_control(text_of(token))) {
        return error_fault(arena, ERROR_UNAVAILABLE, "Google gave no token, and answered %d %.60s",
                           response.status, text_is_word(text_of(refusal), "_") ? refusal : "");
    }
    return NULL;
}

/* The access token is stored together with its expiry time. */
static const struct error *
store_access_token(struct task *task, const struct integration *integration, const json_t *tokens)
{
    const char *token = json_get_text(tokens, "access_token");
    int64_t lifetime =
        MINIMUM(MAXIMUM(json_get_integer(tokens, "expires_in"), 0), DAY / SECOND) * SECOND;
    return integration_set_secret(
        task, integration, "access_token",
        arena_format(task->arena, "%" PRId64 " %s", task->now + lifetime - EXPIRY_MARGIN, token));
}

static const struct error *store_grant(struct task *task, const struct integration *integration,
                                       const json_t *tokens)
{
    TRY(store_access_token(task, integration, tokens));
    TRY(integration_set_secret(task, integration, "refresh_token",
                               json_get_text(tokens, "refresh_token")));
    TRY(integration_query_record_outcome(task, integration->id, NULL, 0));
    TRY(outbox_query_retry(task, integration->id));
    return audit_record_action(task, "integration_connected",
                               arena_format(task->arena, "integration:%" PRId64, integration->id),
                               NULL);
}

const struct error *google_connect(struct task *task, const char *state, const char *code,
                                   int64_t *id)
{
    struct arena *arena = task->arena;
    struct digest key = state_key(task);
    struct text sealed;
    struct text plain;
    if (!base64_decode(arena, text_of(state), BASE64_URL, &sealed) ||
        !crypto_unseal(arena, &key, sealed, &plain)) {
        return &bad_state;
    }
    json_t *claims = json_read(arena, plain.bytes);
    if (json_get_integer(claims, "user") != task->actor.user_id ||
        task->now - json_get_integer(claims, "time") > STATE_LIFETIME) {
        return &bad_state;
    }
    const struct row *row = NULL;
    *id = json_get_integer(claims, "id");
    TRY(integrations_find(task, *id, &row));
    struct integration integration = integration_of(task, row);
    struct strings form = {0};
    add_pair(arena, &form, "grant_type", "authorization_code");
    add_pair(arena, &form, "code", code);
    add_pair(arena, &form, "code_verifier", json_get_text(claims, "verifier"));
    add_pair(arena, &form, "redirect_uri", callback_url(task));
    json_t *tokens = NULL;
    const struct error *error =
        code == NULL ? NULL : request_tokens(task, &integration, form, &tokens);
    const char *refresh_token = json_get_text(tokens, "refresh_token");
    if (error != NULL || refresh_token == NULL) {
        return error_new(arena, ERROR_CONFLICT, "not_connected", "It is not connected: %s",
                         error != NULL ? error_explain(error)
                                       : "Google gave no lasting permission");
    }
    return IN_TRANSACTION(&task->db, store_grant(task, &integration, tokens));
}

static const struct error *refresh(struct task *task, const struct integration *integration,
                                   json_t **tokens)
{
    const char *refresh_token = NULL;
    TRY(integration_secret(task, integration, "refresh_token", &refresh_token));
    if (refresh_token == NULL) {
        return error_fault(task->arena, ERROR_UNAVAILABLE, "it is not connected to Google yet");
    }
    struct strings form = {0};
    add_pair(task->arena, &form, "grant_type", "refresh_token");
    add_pair(task->arena, &form, "refresh_token", refresh_token);
    return request_tokens(task, integration, form, tokens);
}

const struct error *google_access_token(struct task *task, const struct integration *integration,
                                        bool is_refused, const char **token)
{
    const char *stored = NULL;
    /* A stored token that cannot be read is simply replaced. */
    if (!is_refused && integration_secret(task, integration, "access_token", &stored) == NULL) {
        struct text rest = text_of(stored);
        int64_t expires_at = 0;
        if (text_to_integer(text_cut(&rest, ' '), &expires_at) && task->now < expires_at) {
            *token = rest.bytes;
            return NULL;
        }
    }
    json_t *tokens = NULL;
    TRY(refresh(task, integration, &tokens));
    *token = json_get_text(tokens, "access_token");
    return store_access_token(task, integration, tokens);
}

const struct error *google_probe(struct task *task, const struct integration *integration)
{
    json_t *tokens = NULL;
    return refresh(task, integration, &tokens);
}
