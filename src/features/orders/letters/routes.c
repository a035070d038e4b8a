/* The routes that have an order's link mailed again: for its buyer, and for staff. */
#include "features/orders/letters/letters.h"

#include "audit/audit.h"
#include "base/text/url.h"
#include "core/counters.h"
#include "features/orders/describe.h"
#include "features/orders/letters/queries.h"
#include "features/orders/route_parts.h"
#include "features/orders/settings.h"
#include "guard/rate_limit.h"

enum {
    MAX_HOURLY_MAILS_TO_RECIPIENT = 3,
    MAX_HOURLY_FINDS_BY_CALLER = 30,
};

static const struct error no_mail = {
    .kind = ERROR_CONFLICT,
    .code = "mail_not_configured",
    .message = "This site sends no mail. Ask the seller for the link of your order",
};

static const struct field find_fields[] = {
    {.name = "email", .type = FIELD_EMAIL, .is_required = true, .help = "As given at checkout."},
    {0},
};

static const struct field resend_fields[] = {
    {.name = "email", .type = FIELD_EMAIL, .help = "Corrects the order's address first."},
    {.name = "replaces_link",
     .type = FIELD_BOOLEAN,
     .help = "Gives the order a new link, so that the old one opens nothing, and takes it out of "
             "any library."},
    {0},
};

static const struct error *show_form(struct request *request, json_t **result)
{
    bool has_mail = false;
    TRY(mail_is_set_up(&request->task, &has_mail));
    *result = json_build(request->task.arena, "{s:b}", "has_mail", has_mail);
    return NULL;
}

static const struct error *limit_hourly(struct request *request, const char *key, int64_t limit,
                                        const char *what)
{
    struct count count;
    TRY(counters_take(&request->task, text_of(key), (struct window){.limit = limit, .length = HOUR},
                      &count));
    return count.is_admitted ? NULL : rate_limit_refuse(request, limit, what, count.reset_at);
}

/* The caller's own limit comes first, so that one caller cannot use up the site's. */
static const struct error *limit_finds(struct request *request)
{
    struct task *task = &request->task;
    struct address_text caller = address_network_text(&task->actor.address);
    TRY(limit_hourly(request, arena_format(task->arena, "order finds from %s", caller.string),
                     MAX_HOURLY_FINDS_BY_CALLER, "searches for purchases an hour"));
    return limit_hourly(request, "order finds", order_settings(task->settings)->order_find_rate,
                        "searches for purchases an hour on this site");
}

/* No order is read here. The mail is queued for any address, and is dropped when its turn comes if
 * that has bought nothing, so neither the response nor its time tells who is a buyer. */
static const struct error *find(struct request *request, json_t **result)
{
    (void)result;
    struct task *task = &request->task;
    struct arena *arena = task->arena;
    bool has_mail = false;
    TRY(mail_is_set_up(task, &has_mail));
    if (!has_mail) {
        return &no_mail;
    }
    TRY(limit_finds(request));
    const char *email = email_canonical(arena, json_get_text(request->fields, "email"));
    const char *hash = crypto_sha256_hex(arena, text_of(email));
    struct window window = {.limit = MAX_HOURLY_MAILS_TO_RECIPIENT, .length = HOUR};
    struct count count;
    TRY(counters_take(task, text_of(arena_format(arena, "order finds for %s", hash)), window,
                      &count));
    if (!count.is_admitted) {
        return NULL;
    }
    return IN_TRANSACTION(&task->db,
                          mail_queue(task, &purchases_mail, email, json_build(arena, "{}")));
}

/* Whoever had the old link may have put the order in their library, so it leaves that too. */
static const struct error *replace_link(struct task *task, const struct row *order)
{
    int64_t id = row_integer(order, "id");
    TRY(order_set_library(task, order, 0));
    const char *seed = crypto_random_hex(task->arena, ORDER_SEED_SIZE);
    const char *hash = order_secret_hash(task->arena, order_secret(task, seed));
    return order_query_set_secret(&task->db, id, seed, hash);
}

static const struct error *queue_again(struct task *task, int64_t id, const json_t *fields,
                                       const struct row **order)
{
    TRY(orders_lock(task, id, order));
    if (!order_is(*order, ORDER_PAID)) {
        return error_new(task->arena, ERROR_CONFLICT, "wrong_order_status",
                         "Only an order that is paid has a receipt to send");
    }
    TRY(order_require_asset(task, *order));
    TRY(mail_require(task));
    json_t *metadata = json_build(task->arena, "{s:s}", "reference", row_text(*order, "reference"));
    const char *typed = json_get_text(fields, "email");
    const char *email = row_text(*order, "email");
    const char *corrected = typed == NULL ? email : email_canonical(task->arena, typed);
    json_set_text(metadata, "email", corrected);
    if (!string_equals(corrected, email)) {
        json_set_text(metadata, "former_email", email);
        TRY(order_query_set_email(&task->db, id, corrected));
    }
    if (json_get_boolean(fields, "replaces_link")) {
        json_set_boolean(metadata, "replaces_link", true);
        TRY(replace_link(task, *order));
    }
    TRY(orders_find(task, id, order));
    TRY(order_mail_to_buyer(task, &receipt_mail, *order));
    return audit_record_action(task, "order_resent", order_resource(task->arena, id), metadata);
}

static const struct error *resend(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    int64_t id = request_parameter_id(request, "id");
    const struct row *order = NULL;
    TRY(IN_TRANSACTION(&task->db, queue_again(task, id, request->fields, &order)));
    *result = order_describe_for_staff(task, order);
    return NULL;
}

const struct route order_mail_routes[] = {
    {.method = GET,
     .summary = "The form that finds a buyer's purchases",
     .access = &access_anyone,
     .handle = show_form,
     .page = {.path = FIND_ORDERS_PAGE, .template = "orders/find"}},
    {.method = POST,
     .path = "/api" FIND_ORDERS_PAGE,
     .summary = "Mail an address the links of its paid orders; the same response for any address",
     .access = &access_anyone,
     .rate = &rate_auth,
     .fields = find_fields,
     .handle = find,
     .page = {.path = FIND_ORDERS_PAGE,
              .flash = "If that address has bought something here, its links are on their way. "
                       "Look in your spam folder too."}},
    {.method = POST,
     .path = "/api/admin/orders/{id}/resend",
     .summary = "Send an order's receipt again, perhaps to a corrected address",
     STAFF_CALL,
     .fields = resend_fields,
     .handle = resend,
     .response = order_staff_shape,
     .page = {.path = STAFF_ORDER_PAGE "/resend",
              .form = STAFF_ORDER_PAGE,
              .flash = "The receipt is on its way."}},
    {0},
};
