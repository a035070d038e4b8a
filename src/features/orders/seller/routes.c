/* The routes by which staff read orders and revenue. */
#include "features/orders/seller/seller.h"

#include "audit/search.h"
#include "features/alerts/alerts.h"
#include "features/mail.h"
#include "features/orders/describe.h"
#include "features/orders/route_parts.h"
#include "features/orders/rules.h"
#include "features/orders/seller/detail_queries.h"
#include "features/orders/seller/list.h"
#include "features/orders/seller/revenue.h"

enum {
    MAX_EVENTS_SHOWN = 50
};

static const struct member file_shape[] = {{.name = "file_id", .type = MEMBER_INTEGER},
                                           {.name = "title"},
                                           {.name = "downloads", .type = MEMBER_INTEGER},
                                           {0}};

static const struct member right_shape[] = {
    {.name = "max_downloads", .type = MEMBER_INTEGER},
    {.name = "available_until", .type = MEMBER_TIME, .is_optional = true},
    {.name = "files", .type = MEMBER_ARRAY, .members = file_shape},
    {0},
};

static const struct member detail_shape[] = {
    {.name = "order", .type = MEMBER_OBJECT, .members = order_staff_shape},
    {.name = "order_url"},
    {.name = "right", .type = MEMBER_OBJECT, .members = right_shape, .is_optional = true},
    {0},
};

static const struct error *add_right(struct task *task, const struct row *order, json_t *detail)
{
    const struct row *right = NULL;
    const struct row *files = NULL;
    TRY(detail_query_right(&task->db, order, &right));
    TRY(detail_query_downloads(&task->db, order, &files));
    if (right != NULL) {
        json_t *description = shape_row(task->arena, right_shape, right);
        json_object_set(description, "files", shape_all(task->arena, file_shape, files));
        json_object_set(detail, "right", description);
    }
    return NULL;
}

static const struct error *add_history(struct task *task, const struct row *order, json_t *page)
{
    struct audit_filter filter = {.resource =
                                      order_resource(task->arena, row_integer(order, "id"))};
    const struct row *event = NULL;
    TRY(audit_search(&task->db, &filter, (struct paging){.per_page = MAX_EVENTS_SHOWN}, &event));
    json_t *history = json_build(task->arena, "[]");
    for (; event != NULL; event = event->next) {
        json_array_append(history, audit_describe(task->arena, event));
    }
    json_object_set(page, "history", history);
    return sentences_add(task, history);
}

static const struct error *prepare_page(struct task *task, const struct row *order, json_t *page)
{
    bool has_mail = false;
    TRY(mail_is_set_up(task, &has_mail));
    const struct row *asset = NULL;
    TRY(order_find_asset(task, order, &asset));
    json_set_boolean(page, "has_product", asset != NULL);
    json_set_boolean(page, "has_mail", has_mail);
    json_set_boolean(page, "has_provider", order_has_provider(order));
    json_set_boolean(page, "was_fulfilled", row_integer(order, "right_id") != 0);
    json_set_boolean(page, "has_refund", row_integer(order, "refunded_amount") > 0);
    return add_history(task, order, page);
}

static const struct error *show(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    const struct row *order = NULL;
    TRY(orders_find(task, request_parameter_id(request, "id"), &order));
    *result = json_build(task->arena, "{s:O, s:s}", "order", order_describe_for_staff(task, order),
                         "order_url", order_url(task, order));
    TRY(add_right(task, order, *result));
    return request_is_page(request) ? prepare_page(task, order, *result) : NULL;
}

const struct error *seller_add_to_dashboard(struct request *request, json_t *dashboard)
{
    json_t *sales = NULL;
    TRY(revenue_show(request, &sales));
    json_object_set(dashboard, "sales", sales);
    return order_list_count_waiting(&request->task, sales);
}

const struct route seller_routes[] = {
    {.method = GET,
     .path = "/api/admin/orders",
     .summary = "Search the orders, newest first, or export them",
     STAFF_CALL,
     .fields = order_list_fields,
     .handle = order_list_show,
     .response = order_list_shape,
     .page = {.path = "/admin/orders", .template = "orders/seller/list"}},
    {.method = GET,
     .path = "/api/admin/orders/{id}",
     .summary = "An order, with the buyer's link and downloads",
     STAFF_CALL,
     .handle = show,
     .response = detail_shape,
     .page = {.path = STAFF_ORDER_PAGE, .template = "orders/seller/order"}},
    {.method = GET,
     .path = "/api/admin/revenue",
     .summary = "The revenue of the last thirty days, by currency, day and product",
     STAFF_CALL,
     .handle = revenue_show,
     .response = revenue_shape},
    {0},
};
