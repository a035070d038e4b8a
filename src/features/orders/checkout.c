/* Placing an order. */
#include "features/orders/rules.h"

#include "base/log.h"
#include "base/text/url.h"
#include "features/orders/settings.h"

/* Without the characters that people mistake for others, and without vowels, which spell words. */
#define REFERENCE_ALPHABET "23456789BCDFGHJKMNPQRSTVWXZ"

enum {
    REFERENCE_GROUP_LENGTH = 5,
    /* Providers keep a payment page open for a day at most, by their own clocks. */
    PROVIDER_ORDER_LIFETIME = 23 * HOUR,
    /* The bytes of an IPv6 /48 and of a /64. */
    SITE_PREFIX_SIZE = 6,
    SUBNET_PREFIX_SIZE = 8,
    /* Many buyers may share an address, so its share of the pending orders is generous while the
     * site has room. */
    MAX_PENDING_PER_SUBSCRIBER = 200,
    MAX_PENDING_PER_SUBSCRIBER_IF_CROWDED = 3
};

static const struct error not_for_sale = {
    .kind = ERROR_CONFLICT,
    .code = "not_for_sale",
    .message = "This cannot be bought here, because it is free, has no price or is not published",
};

static const struct error no_method = {
    .kind = ERROR_CONFLICT,
    .code = "no_payment_method",
    .message =
        "This cannot be bought here at the moment, because no payment method takes its price",
};

static const struct error already_owned = {
    .kind = ERROR_CONFLICT,
    .code = "already_owned",
    .message = "This is in your library already, and you can still download it",
};

static const struct error too_many_pending = {
    .kind = ERROR_TOO_MANY,
    .code = "too_many_pending_orders",
    .message = "Too many orders are waiting for their payment. "
               "Pay one that you have placed, or try again later",
    .event = "rate_limit_exceeded",
};

static const struct error provider_unavailable = {
    .kind = ERROR_UNAVAILABLE,
    .code = "provider_unavailable",
    .message = "The payment provider could not start your payment. "
               "Nothing was charged, so please try again in a few minutes",
};

static const struct error *choose_method(struct task *task, const char *kind,
                                         struct checkout *checkout)
{
    json_t *offer = json_build(task->arena, "{s:[], s:[]}", "methods", "refusals");
    TRY(payment_methods_describe(task, checkout->price, offer));
    const json_t *methods = json_object_get(offer, "methods");
    if (json_array_size(methods) == 0) {
        return &no_method;
    }
    const char *choices = NULL;
    size_t index = 0;
    const json_t *method = NULL;
    json_array_foreach (methods, index, method) {
        const char *name = json_get_text(method, "method");
        bool is_chosen = kind == NULL ? json_array_size(methods) == 1
                                      : text_equals_caseless(text_of(kind), text_of(name));
        if (is_chosen) {
            TRY(payment_account_find(task, name, &checkout->account));
            return checkout->account.integration != NULL ? NULL : &no_method;
        }
        choices = choices == NULL ? name : arena_format(task->arena, "%s or %s", choices, name);
    }
    return error_in_field(task->arena, "method", "must be %s", choices);
}

/* A buyer whose downloads or time have run out may buy again. */
static const struct error *refuse_owner(struct task *task, const struct checkout *checkout)
{
    bool has_all = false;
    if (checkout->user != NULL) {
        TRY(asset_is_downloadable_by(task, checkout->asset,
                                     (struct holder){.user_id = checkout->user->id}, &has_all));
    }
    return has_all ? &already_owned : NULL;
}

const struct error *checkout_prepare(struct task *task, const char *kind, struct checkout *checkout)
{
    if (!row_integer(checkout->asset, "is_published") ||
        !asset_price(checkout->asset, &checkout->price)) {
        return &not_for_sale;
    }
    TRY(refuse_owner(task, checkout));
    return choose_method(task, kind, checkout);
}

/* Returns text such as "7K3M9-QXP2B". It proves nothing, so a slight bias does no harm. */
static const char *new_reference(struct arena *arena)
{
    unsigned char letters[2 * REFERENCE_GROUP_LENGTH + 1];
    crypto_random(letters, sizeof letters);
    for (size_t index = 0; index < sizeof letters; index++) {
        letters[index] =
            (unsigned char)REFERENCE_ALPHABET[letters[index] % strlen(REFERENCE_ALPHABET)];
    }
    letters[REFERENCE_GROUP_LENGTH] = '-';
    return text_copy(arena, (struct text){(const char *)letters, sizeof letters});
}

/* Names the caller for the budget of pending orders. One person can get an IPv6 /48 for nothing,
 * and its 65,536 /64s could fill any budget, so they all count as the first. An IPv4 address has
 * only zeroes in the bytes that are cleared. */
static struct address_text subscriber_of(struct address address)
{
    memset(address.bytes + SITE_PREFIX_SIZE, 0, SUBNET_PREFIX_SIZE - SITE_PREFIX_SIZE);
    return address_network_text(&address);
}

/* The second half of the budget is kept for addresses that have few pending orders, so that it
 * takes very many addresses to stop the site from selling. */
static const struct error *check_budget(struct task *task, const char *subscriber)
{
    int64_t budget = order_settings(task->settings)->max_pending_orders;
    int64_t all = 0;
    int64_t own = 0;
    TRY(db_lock(&task->db, "pending orders"));
    TRY(order_query_count_pending(&task->db, &all));
    TRY(order_query_count_pending_of(&task->db, subscriber, &own));
    int64_t share =
        all < budget / 2 ? MAX_PENDING_PER_SUBSCRIBER : MAX_PENDING_PER_SUBSCRIBER_IF_CROWDED;
    return all < budget && own < share ? NULL : &too_many_pending;
}

static const struct error *create(struct task *task, const struct checkout *checkout,
                                  const struct row **order)
{
    const struct payment_method *method = checkout->account.method;
    int64_t lifetime = method->start != NULL
                           ? PROVIDER_ORDER_LIFETIME
                           : order_settings(task->settings)->manual_order_lifetime;
    const char *seed = crypto_random_hex(task->arena, ORDER_SEED_SIZE);
    struct address_text subscriber = subscriber_of(task->actor.address);
    struct new_order record = {
        .reference = new_reference(task->arena),
        .secret_seed = seed,
        .secret_hash = order_secret_hash(task->arena, order_secret(task, seed)),
        .email = email_canonical(task->arena, checkout->email),
        .user_id = user_id_of(checkout->user),
        .subscriber = subscriber.string,
        .asset_id = row_integer(checkout->asset, "id"),
        .asset_title = row_text(checkout->asset, "title"),
        .terms = asset_terms(task, checkout->asset),
        .price = checkout->price,
        .method = method->kind->name,
        .expires_at = task->now + lifetime,
    };
    int64_t id = 0;
    TRY(check_budget(task, record.subscriber));
    TRY(order_query_create(task, &record, &id));
    return orders_find(task, id, order);
}

/* If this fails, nobody has seen the provider's page, so the order can never be paid. */
static const struct error *start_payment(struct task *task, struct payment_account account,
                                         const struct row **order)
{
    int64_t id = row_integer(*order, "id");
    struct payment_request request = {
        .reference = row_text(*order, "reference"),
        .title = row_text(*order, "asset_title"),
        .email = row_text(*order, "email"),
        .price = order_price(*order),
        .return_url = order_return_url(task, *order),
        .expires_at = row_integer(*order, "expires_at"),
    };
    struct started_payment started = {0};
    const struct error *error =
        account.method->start(task, account.integration, &request, &started);
    if (error != NULL) {
        TRY(order_query_delete_unstarted(&task->db, id));
        if (error->kind == ERROR_CONFLICT) {
            log_warning("cannot sell %s: %s", request.title, error_explain(error));
            return error;
        }
        return error_because(task->arena, &provider_unavailable,
                             "cannot start a payment with %s: %s", account.method->kind->label,
                             error_explain(error));
    }
    struct order_state state = order_state_of(*order);
    TRY(order_query_set_started(&task->db, id, started.url, started.checkout_id,
                                order_next_check(task, *order, &state)));
    return orders_find(task, id, order);
}

const struct error *checkout_place(struct task *task, const struct checkout *checkout,
                                   const struct row **order)
{
    TRY(IN_TRANSACTION(&task->db, create(task, checkout, order)));
    if (checkout->account.method->start == NULL) {
        return NULL;
    }
    return start_payment(task, checkout->account, order);
}
