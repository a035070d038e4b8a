/* The secrets that open an order, both derived from its stored seed and app_key.
 *
 *     secret       = base64url(HMAC(key("order link"), seed))
 *     return token = reference + "_" + base64url(HMAC(key("order return"), seed))
 *
 * The database has the seed and the secret's SHA-256, and neither gives a link without app_key. */
#include "features/orders/rules.h"

#include "base/text/encoding.h"
#include "core/keyring.h"

static const struct error return_is_over = {
    .kind = ERROR_NOT_FOUND,
    .code = "return_link_expired",
    .message = "This way back from the payment has expired. "
               "Open your order by the link in your receipt, or have that link sent again",
    .back_path = FIND_ORDERS_PAGE,
};

static const char *derive(struct task *task, const char *purpose, const char *seed)
{
    struct digest key = keyring_derive(task->services->keyring, purpose);
    struct digest secret = crypto_hmac(&key, text_of(seed));
    return base64_encode(task->arena, digest_text(&secret), BASE64_URL);
}

const char *order_secret(struct task *task, const char *seed)
{
    return derive(task, "order link", seed);
}

const char *order_secret_hash(struct arena *arena, const char *secret)
{
    return crypto_sha256_hex(arena, text_of(secret));
}

const char *order_path(struct task *task, const struct row *order)
{
    return arena_format(task->arena, "/orders/%s",
                        order_secret(task, row_text(order, "secret_seed")));
}

const char *order_url(struct task *task, const struct row *order)
{
    return arena_format(task->arena, "%s%s", task->settings->public_url, order_path(task, order));
}

static const char *return_token(struct task *task, const struct row *order)
{
    return arena_format(task->arena, "%s_%s", row_text(order, "reference"),
                        derive(task, "order return", row_text(order, "secret_seed")));
}

const char *order_return_url(struct task *task, const struct row *order)
{
    return arena_format(task->arena, "%s" RETURN_FOLDER "%s", task->settings->public_url,
                        return_token(task, order));
}

const struct error *orders_find_by_secret(struct task *task, const char *secret,
                                          const struct row **order)
{
    TRY(order_query_by_secret_hash(&task->db, order_secret_hash(task->arena, secret), order));
    return *order != NULL ? NULL : &error_no_order;
}

const struct error *orders_find_by_return_token(struct task *task, const char *token,
                                                const struct row **order)
{
    struct text rest = text_of(token);
    TRY(order_query_by_reference(&task->db, text_copy(task->arena, text_cut(&rest, '_')), order));
    if (*order == NULL || !crypto_equals(text_of(token), text_of(return_token(task, *order)))) {
        return &error_no_order;
    }
    int64_t paid_at = row_integer(*order, "paid_at");
    return paid_at == 0 || task->now < paid_at + DAY ? NULL : &return_is_over;
}
