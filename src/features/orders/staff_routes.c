/* The routes by which staff change an order. */
#include "features/orders/route_parts.h"

#include "route/exchange.h"

static const struct field refund_fields[] = {
    {.name = "skips_provider",
     .type = FIELD_BOOLEAN,
     .help = "Only records the refund, for money that you have sent back yourself."},
    {0},
};

static const struct error *mark_paid(struct request *request, json_t **result)
{
    const struct row *order = NULL;
    TRY(orders_mark_paid(&request->task, request_parameter_id(request, "id"), &order));
    *result = order_describe_for_staff(&request->task, order);
    return NULL;
}

static const struct error *refund(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    int64_t id = request_parameter_id(request, "id");
    bool skips_provider = json_get_boolean(request->fields, "skips_provider");
    const struct row *order = NULL;
    TRY(orders_find(task, id, &order));
    if (order_has_provider(order) && !skips_provider) {
        TRY(exchange_move_to(request, POOL_PAYMENT));
    }
    TRY(orders_refund(task, id, skips_provider, &order));
    *result = order_describe_for_staff(task, order);
    return NULL;
}

static const struct error *reset(struct request *request, json_t **result)
{
    const struct row *order = NULL;
    TRY(orders_reset(&request->task, request_parameter_id(request, "id"), &order));
    *result = order_describe_for_staff(&request->task, order);
    return NULL;
}

const struct route order_staff_routes[] = {
    {.method = POST,
     .path = "/api/admin/orders/{id}/paid",
     .summary = "Mark a manual order as paid",
     STAFF_CALL,
     .handle = mark_paid,
     .response = order_staff_shape,
     .page = {.path = STAFF_ORDER_PAGE "/paid",
              .form = STAFF_ORDER_PAGE,
              .flash = "The order is paid, and its buyer can download."}},
    {.method = POST,
     .path = "/api/admin/orders/{id}/refund",
     .summary = "Refund an order in full, which ends its downloads",
     STAFF_CALL,
     .fields = refund_fields,
     .handle = refund,
     .response = order_staff_shape,
     .page = {.path = STAFF_ORDER_PAGE "/refund",
              .form = STAFF_ORDER_PAGE,
              .flash = "The order is refunded, and its downloads have ended."}},
    {.method = POST,
     .path = "/api/admin/orders/{id}/reset",
     .summary = "Give an order all its downloads back",
     STAFF_CALL,
     .handle = reset,
     .response = order_staff_shape,
     .page = {.path = STAFF_ORDER_PAGE "/reset",
              .form = STAFF_ORDER_PAGE,
              .flash = "The buyer has all their downloads again."}},
    {0},
};
