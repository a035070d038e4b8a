/* The seller's Stripe account as an integration: its keys and its test. */
#include "base/text/unicode.h"
#include "features/orders/methods/stripe/client.h"
#include "features/orders/methods/stripe/stripe.h"

enum {
    MAX_KEY_LENGTH = 500
};

/* A key is often pasted with the white space or the quotes that stood around it. */
static struct text trim_key(const char *pasted)
{
    struct text key = unicode_trim(text_of(pasted));
    bool is_quoted = key.length >= 2 && (key.bytes[0] == '"' || key.bytes[0] == '\'') &&
                     key.bytes[key.length - 1] == key.bytes[0];
    return is_quoted ? (struct text){key.bytes + 1, key.length - 2} : key;
}

static const char *normalise_secret_key(struct arena *arena, const char **value)
{
    struct text key = trim_key(*value);
    *value = text_copy(arena, key);
    if (text_take_prefix(&key, "pk_")) {
        return "must be the secret key, which starts with sk_; this is the publishable key";
    }
    bool has_kind = text_take_prefix(&key, "sk_") || text_take_prefix(&key, "rk_");
    bool has_mode = text_take_prefix(&key, "live_") || text_take_prefix(&key, "test_");
    if (!has_kind || !has_mode) {
        return "must start with sk_live_ or sk_test_, or with rk_ for a restricted key";
    }
    return text_is_word(key, "_") ? NULL : "must be copied whole, with no dots, stars or spaces";
}

static const char *normalise_webhook_secret(struct arena *arena, const char **value)
{
    struct text secret = trim_key(*value);
    *value = text_copy(arena, secret);
    if (!text_take_prefix(&secret, "whsec_")) {
        return "must be the webhook endpoint's signing secret, which starts with whsec_";
    }
    return text_is_word(secret, "_+/=-") ? NULL
                                         : "must be copied whole, with no dots, stars or spaces";
}

static const struct field stripe_fields[] = {
    INTEGRATION_FIELDS,
    {.name = "secret_key",
     .type = FIELD_SECRET,
     .maximum = MAX_KEY_LENGTH,
     .normalise = normalise_secret_key,
     .help = "A secret key (sk_) or a restricted key (rk_)."},
    {.name = "webhook_secret",
     .type = FIELD_SECRET,
     .maximum = MAX_KEY_LENGTH,
     .normalise = normalise_webhook_secret,
     .help = "The signing secret of the webhook endpoint (whsec_)."},
    {0},
};

/* The key is never shown again, so its mode is kept beside it for the page. */
static const struct error *note_mode(struct task *task, json_t *config)
{
    (void)task;
    const char *key = json_get_text(config, "secret_key");
    if (key != NULL) {
        json_set_boolean(config, "is_sandbox", !stripe_key_is_live(key));
    }
    return NULL;
}

/* Reads from all that orders need, since a restricted key has a permission for each. */
static const struct error *probe(struct task *task, const struct integration *integration)
{
    static const char *const paths[] = {"/v1/checkout/sessions", "/v1/payment_intents",
                                        "/v1/refunds", "/v1/disputes"};
    struct stripe_client client;
    TRY(stripe_open(task, integration, &client));
    for (size_t index = 0; index < COUNT_OF(paths); index++) {
        struct stripe_call call = {.method = "GET", .path = paths[index]};
        stripe_add(&client, &call, "limit", "1");
        TRY(stripe_run(&client, &call));
    }
    return NULL;
}

const struct integration_kind stripe_kind = {
    .name = "stripe",
    .label = "Stripe",
    .group = "Payments",
    .summary = "Buyers pay on Stripe's page, by card, wallet or bank.",
    .form = "orders/methods/stripe",
    .fields = stripe_fields,
    .required = "secret_key, webhook_secret",
    .check = note_mode,
    .probe = probe,
    .probe_success = "accepts the secret key",
    .delete_warning = "Its orders stay, but their payments, refunds and disputes go unnoticed "
                      "until you set it up again. To stop selling through it, turn it off instead.",
};

const struct route stripe_account_routes[] = {INTEGRATION_ROUTES("stripe", stripe_fields), {0}};
