/* The routes for buyers: checkout, the way back from a provider, and all that an order's link
 * opens. */
#include "features/orders/route_parts.h"

#include "delivery/single_use/form.h"
#include "features/orders/page.h"
#include "features/orders/settings.h"
#include "guard/rate_limit.h"
#include "http/cookies.h"
#include "route/exchange.h"

#define ORDER_PAGE "/orders/{secret}"

/* A download's URL must not give away its order's link. So the page that refuses one leads back
 * through a cookie, which only the browser that pressed Download has. */
#define RECENT_ORDER_PAGE "/orders/recent"
#define RECENT_ORDER_COOKIE "postern_order"

static const struct error product_deleted = {
    .kind = ERROR_NOT_FOUND,
    .code = "product_deleted",
    .message = "The seller has deleted this product. Write to them if you still need its files",
};

static int64_t checkout_limit(const struct settings *settings)
{
    return order_settings(settings)->rate_limit_checkout;
}

static const struct rate_class rate_checkout = {.name = "checkout", .limit = checkout_limit};

static const struct field checkout_fields[] = {
    {.name = "email", .type = FIELD_EMAIL, .is_required = true, .help = "Where the receipt goes."},
    {.name = "method",
     .maximum = MAX_SEARCH_LENGTH,
     .help = "One of the asset's payment_methods. It may be left out if there is only one."},
    {0},
};

static const struct member checkout_shape[] = {
    {.name = "order_id", .type = MEMBER_INTEGER},
    {.name = "order_url"},
    {.name = "payment_url"},
    {0},
};

/* A browser goes to the order's page first, which puts that in its history. The manual method's
 * instructions are on that page, so it is also their `payment_url`. */
static const struct error *check_out(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct checkout checkout = {.user = request->user,
                                .email = json_get_text(request->fields, "email")};
    TRY(assets_find_visible(task, request_parameter(request, "slug"), request->user,
                            &checkout.asset));
    TRY(checkout_prepare(task, json_get_text(request->fields, "method"), &checkout));
    bool has_provider = checkout.account.method->start != NULL;
    if (has_provider) {
        TRY(exchange_move_to(request, POOL_PAYMENT));
    }
    const struct row *order = NULL;
    TRY(checkout_place(task, &checkout, &order));
    if (request_is_page(request)) {
        request_redirect(request, arena_format(task->arena, "%s%s", order_path(task, order),
                                               has_provider ? "?pay=true" : ""));
        return NULL;
    }
    const char *url = order_url(task, order);
    *result = json_build(task->arena, "{s:I, s:s, s:s}", "order_id",
                         (json_int_t)row_integer(order, "id"), "order_url", url, "payment_url",
                         has_provider ? row_text(order, "payment_url") : url);
    return NULL;
}

static const struct error *find_in_path(struct request *request, const struct row **order)
{
    return orders_find_by_secret(&request->task, request_parameter(request, "secret"), order);
}

static const struct error *ask_provider(struct request *request, const struct row **order)
{
    if (!order_is_due_for_visit(&request->task, *order)) {
        return NULL;
    }
    TRY(exchange_move_to(request, POOL_PAYMENT));
    return orders_reconcile_for_visit(&request->task, order);
}

static const struct error *show(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    const struct row *order = NULL;
    TRY(find_in_path(request, &order));
    /* This handler also renders the page around a refused form. Moving to the providers' pool
     * would start that request over, and run the form's handler a second time. */
    bool shows_refused_form = json_object_get(request->input, CSRF_FIELD) != NULL;
    if (order_is_unpaid(order) && !shows_refused_form) {
        TRY(ask_provider(request, &order));
    }
    if (order_is(order, ORDER_PENDING) && row_integer(order, "expires_at") <= task->now) {
        TRY(order_query_expire(task, row_integer(order, "id")));
        TRY(find_in_path(request, &order));
    }
    TRY(order_describe_for_buyer(request, order, result));
    if (request_is_page(request)) {
        order_page_prepare(request, order, *result);
    }
    return NULL;
}

static const struct error *come_back(struct request *request, json_t **result)
{
    (void)result;
    const struct row *order = NULL;
    TRY(orders_find_by_return_token(&request->task, request_parameter(request, "token"), &order));
    TRY(ask_provider(request, &order));
    request_redirect(request, order_path(&request->task, order));
    return NULL;
}

static const struct error *go_to_recent(struct request *request, json_t **result)
{
    (void)result;
    struct task *task = &request->task;
    const struct row *order = NULL;
    const char *secret = text_copy(task->arena, cookie_get(request, RECENT_ORDER_COOKIE));
    const struct error *error = orders_find_by_secret(task, secret, &order);
    if (error != NULL && error != &error_no_order) {
        return error;
    }
    request_redirect(request, order != NULL ? order_path(task, order) : FIND_ORDERS_PAGE);
    return NULL;
}

static const struct error *refuse_unless_paid(struct task *task, const struct row *order)
{
    const struct error *refusal = order_require_paid(order);
    if (refusal == NULL) {
        return NULL;
    }
    task->resource = order_resource(task->arena, row_integer(order, "id"));
    return downloads_audited(
        task, refusal, arena_format(task->arena, "the order is %s", row_text(order, "status")));
}

static const struct error *check_right(struct task *task, int64_t right_id)
{
    const struct row *order = NULL;
    TRY(order_query_by_right(&task->db, right_id, &order));
    return order != NULL ? refuse_unless_paid(task, order) : NULL;
}

const struct right_source order_right_source = {.check = check_right,
                                                .back_path = RECENT_ORDER_PAGE};

static const struct error *find_paid_asset(struct task *task, const struct row *order,
                                           const struct row **asset)
{
    TRY(refuse_unless_paid(task, order));
    TRY(order_find_asset(task, order, asset));
    return *asset != NULL ? NULL : &product_deleted;
}

static struct holder holder_of(const struct row *order)
{
    return (struct holder){.right_id = row_integer(order, "right_id")};
}

static const struct error *find_and_issue(struct request *request, const struct row **order,
                                          struct ticket *ticket)
{
    const struct row *asset = NULL;
    TRY(find_in_path(request, order));
    TRY(find_paid_asset(&request->task, *order, &asset));
    return asset_ticket_issue(request, asset, holder_of(*order), ticket);
}

static const struct error *request_download(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    const struct row *order = NULL;
    struct ticket ticket = {0};
    TRY(asset_ticket_limit_rate(request));
    TRY(IN_TRANSACTION(&task->db, find_and_issue(request, &order, &ticket)));
    if (request_is_page(request)) {
        cookie_set(request, RECENT_ORDER_COOKIE, request_parameter(request, "secret"), DAY);
        download_form_start(request, &ticket, order_path(task, order));
    } else {
        *result = ticket_describe(task, &ticket);
    }
    return NULL;
}

static const struct error *serve_stream(struct request *request, const struct row *order)
{
    const struct row *asset = NULL;
    TRY(find_paid_asset(&request->task, order, &asset));
    return streams_serve(request, asset, request_parameter_id(request, "file_id"),
                         holder_of(order));
}

static const struct error *play(struct request *request, json_t **result)
{
    (void)result;
    const struct row *order = NULL;
    TRY(find_in_path(request, &order));
    return streams_lead_back(&request->task, serve_stream(request, order),
                             order_path(&request->task, order));
}

static const struct error *join_library(struct request *request, json_t **result)
{
    const struct row *order = NULL;
    TRY(find_in_path(request, &order));
    TRY(orders_join_library(&request->task, row_integer(order, "id"), request->user->id, &order));
    return order_describe_for_buyer(request, order, result);
}

const struct route order_buyer_routes[] = {
    {.method = POST,
     .path = "/api/assets/{slug}/checkout",
     .summary = "Order an asset at its price",
     .access = &access_anyone,
     .rate = &rate_checkout,
     .fields = checkout_fields,
     .handle = check_out,
     .response = checkout_shape,
     .status = STATUS_CREATED,
     .page = {.path = "/assets/{slug}/checkout", .form = "/assets/{slug}"}},
    {.method = GET,
     .summary = "Come back from a payment provider",
     .access = &access_anyone,
     .handle = come_back,
     .page = {.path = RETURN_FOLDER "{token}"}},
    {.method = GET,
     .summary = "Go to the order from which this browser last downloaded",
     .access = &access_anyone,
     .handle = go_to_recent,
     .page = {.path = RECENT_ORDER_PAGE}},
    {.method = GET,
     .path = "/api/orders/{secret}",
     .summary = "Read an order, as the holder of its link",
     .access = &access_anyone,
     .fields = order_page_fields,
     .handle = show,
     .response = order_shape,
     .page = {.path = ORDER_PAGE, .template = "orders/order"}},
    {.method = POST,
     .path = "/api/orders/{secret}/download",
     .summary = "Get a single-use URL for a paid order",
     .access = &access_anyone,
     .fields = asset_ticket_fields,
     .handle = request_download,
     .response = asset_ticket_shape,
     .page = {.path = ORDER_PAGE "/download", .form = ORDER_PAGE, .handles_repeats = true}},
    {STREAM_CALL, .path = ORDER_PAGE STREAM_PATH,
     .summary = "Play a streamable file of a paid order", .access = &access_anyone,
     .skips_session = true, .handle = play},
    {.method = POST,
     .path = "/api/orders/{secret}/library",
     .summary = "Put a paid order in the caller's library",
     .access = &access_signed_in,
     .handle = join_library,
     .response = order_shape,
     .page = {.path = ORDER_PAGE "/library",
              .form = ORDER_PAGE,
              .flash = "This is now in your library."}},
    {0},
};
