/* Midtrans as a kind of integration: its fields and its test. */
#include "base/text/unicode.h"
#include "features/orders/methods/midtrans/api.h"

#define SANDBOX_PREFIX "SB-"

enum {
    MAX_KEY_LENGTH = 200,
    PROBE_ID_SIZE = 16
};

static bool is_merchant_id(struct text text)
{
    int64_t number = 0;
    return (text_take_prefix(&text, "G") || text_take_prefix(&text, "M")) &&
           text_to_integer(text, &number);
}

/* The dashboard shows the merchant's ID and the client key right above the server key. Keys have
 * had several forms, so no prefix is required. */
static const char *normalise_key(struct arena *arena, const char **value)
{
    struct text key = unicode_trim(text_of(*value));
    if (text_ends_with(text_skip(key, 1), "\"") && text_take_prefix(&key, "\"")) {
        key.length--;
    }
    const char *lower = text_copy_lower(arena, key);
    if (strstr(lower, "mid-client-") != NULL || strstr(lower, "vt-client-") != NULL) {
        return "is a client key. Copy the server key, which has \"server\" in it";
    }
    if (is_merchant_id(key)) {
        return "is a merchant ID. Copy the server key, which has \"server\" in it";
    }
    if (!text_is_word(key, "-_")) {
        return "must be only the key, such as Mid-server-AbC123, with nothing around it";
    }
    *value = text_copy(arena, key);
    return NULL;
}

static const struct field fields[] = {
    INTEGRATION_FIELDS,
    {.name = "server_key",
     .type = FIELD_SECRET,
     .maximum = MAX_KEY_LENGTH,
     .normalise = normalise_key,
     .help = "From Settings, Access Keys in Midtrans's dashboard."},
    {.name = "is_sandbox",
     .type = FIELD_BOOLEAN,
     .help = "Whether to use Midtrans's sandbox, where anyone can pay with test money."},
    {0},
};

/* Only one of the two mix-ups shows in the key, because some sandbox keys have no prefix. The test
 * finds the other. A change need not send the key again, so its prefix is remembered. */
static const struct error *check(struct task *task, json_t *config)
{
    const char *key = json_get_text(config, "server_key");
    if (key != NULL) {
        json_set_boolean(config, "has_sandbox_prefix",
                         text_starts_with(text_of(key), SANDBOX_PREFIX));
    }
    bool is_sandbox = json_get_boolean(config, "is_sandbox");
    json_set_boolean(config, "is_sandbox", is_sandbox);
    if (!is_sandbox && json_get_boolean(config, "has_sandbox_prefix")) {
        return error_in_field(task->arena, "server_key",
                              "is a sandbox key. Turn the sandbox on, or enter the production key");
    }
    return NULL;
}

/* Midtrans has no call that only checks a key. It does check the key before it says that a
 * transaction does not exist, and asking creates nothing. */
static const struct error *probe(struct task *task, const struct integration *integration)
{
    const char *id =
        arena_format(task->arena, "postern-test-%s", crypto_random_hex(task->arena, PROBE_ID_SIZE));
    struct midtrans_response response;
    TRY(midtrans_get_status(task, integration, id, &response));
    if (!string_equals(json_get_text(response.document, "status_code"), "404")) {
        return midtrans_unexpected(task->arena, &response);
    }
    return NULL;
}

const struct integration_kind midtrans_kind = {
    .name = "midtrans",
    .label = "Midtrans",
    .group = "Payments",
    .summary = "Take rupiah by QRIS, e-wallet, bank transfer or card, on Midtrans's own page.",
    .form = "orders/methods/midtrans",
    .fields = fields,
    .required = "server_key",
    .check = check,
    .probe = probe,
    .probe_success = "accepts the server key",
};

const struct route midtrans_setup_routes[] = {
    INTEGRATION_ROUTES("midtrans", fields),
    {0},
};
