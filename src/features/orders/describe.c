#include "features/orders/describe.h"

#include "core/site_profile.h"
#include "delivery/images/images.h"
#include "features/mail.h"
#include "view/markdown.h"

/* What both the buyer and staff are told. */
#define ORDER_MEMBERS                                                                             \
    {.name = "reference"}, {.name = "status"}, {.name = "problem", .is_optional = true},          \
        {.name = "title"}, {.name = "email"}, {.name = "amount"}, {.name = "refunded_amount"},    \
        {.name = "currency"}, {.name = "price"}, {.name = "method"},                              \
        {.name = "is_processing", .type = MEMBER_BOOLEAN},                                        \
        {.name = "created_at", .type = MEMBER_TIME}, {.name = "expires_at", .type = MEMBER_TIME}, \
        {.name = "paid_at", .type = MEMBER_TIME, .is_optional = true},                            \
    {                                                                                             \
        .name = "refunded_at", .type = MEMBER_TIME, .is_optional = true                           \
    }

const struct member order_shape[] = {
    {.name = "order_id", .type = MEMBER_INTEGER},
    ORDER_MEMBERS,
    /* The next two are null unless the order can be paid. */
    {.name = "payment_url", .is_optional = true},
    {.name = "instructions_html", .is_optional = true},
    /* Empty unless the order is paid. */
    {.name = "files", .type = MEMBER_ARRAY, .members = asset_file_shape},
    WINDOW_MEMBERS,
    {0},
};

const struct member order_staff_shape[] = {
    {.name = "id", .type = MEMBER_INTEGER},
    ORDER_MEMBERS,
    {.name = "user_id", .type = MEMBER_INTEGER, .is_optional = true},
    {.name = "asset_id", .type = MEMBER_INTEGER},
    {.name = "checkout_id", .is_optional = true},
    {.name = "payment_id", .is_optional = true},
    {.name = "can_mark_paid", .type = MEMBER_BOOLEAN},
    {.name = "can_refund", .type = MEMBER_BOOLEAN},
    {.name = "can_reset", .type = MEMBER_BOOLEAN},
    {0},
};

static struct money refunded_part(const struct row *order)
{
    return (struct money){row_integer(order, "refunded_amount"), order_price(order).currency};
}

/* An amount in English serves if the site's language cannot be read. */
static const char *for_people(struct task *task, struct money amount)
{
    const char *text = NULL;
    return site_format_money(task, amount, &text) == NULL ? text
                                                          : money_format(task->arena, amount, NULL);
}

static json_t *describe(struct task *task, const struct member *shape, const struct row *order)
{
    json_t *object = shape_row(task->arena, shape, order);
    json_set_text(object, "title", row_text(order, "asset_title"));
    json_set_text(object, "amount", money_to_decimal(task->arena, order_price(order)));
    json_set_text(object, "refunded_amount", money_to_decimal(task->arena, refunded_part(order)));
    json_set_text(object, "price", for_people(task, order_price(order)));
    return object;
}

json_t *order_describe_for_staff(struct task *task, const struct row *order)
{
    json_t *object = describe(task, order_staff_shape, order);
    json_set_boolean(object, "can_mark_paid", order_can_be_marked_paid(order));
    json_set_boolean(object, "can_refund", order_can_be_refunded(order));
    json_set_boolean(object, "can_reset", order_can_be_reset(order));
    return object;
}

/* Nobody is invited to pay twice, or for what could not be delivered. */
static const struct error *add_way_to_pay(struct task *task, const struct row *order,
                                          const struct row *asset, json_t *object)
{
    struct payment_account account;
    TRY(payment_account_find(task, row_text(order, "method"), &account));
    bool is_payable = order_is(order, ORDER_PENDING) && row_text(order, "problem") == NULL &&
                      asset != NULL && account.integration != NULL;
    const char *instructions =
        is_payable ? json_get_text(account.integration->config, "instructions") : NULL;
    struct markdown_options options = images_markdown_options(task);
    json_set_text(object, "payment_url", is_payable ? row_text(order, "payment_url") : NULL);
    json_set_text(object, "instructions_html",
                  instructions != NULL ? markdown_render_cached(task, instructions, &options).html
                                       : NULL);
    return NULL;
}

static const struct error *add_files(struct request *request, const struct row *order,
                                     const struct row *asset, json_t *object)
{
    json_object_set_new(object, "files", json_array());
    if (asset == NULL || !order_is(order, ORDER_PAID)) {
        return NULL;
    }
    const char *path = order_path(&request->task, order);
    struct holder holder = {.right_id = row_integer(order, "right_id")};
    json_t *product = NULL;
    TRY(buyer_view_describe(request, asset, holder, path, &product));
    json_object_set(object, "files", json_object_get(product, "files"));
    json_set_text(object, "available_until", json_get_text(product, "available_until"));
    json_set_boolean(object, "has_unlimited_time", json_get_boolean(product, "has_unlimited_time"));
    if (request_is_page(request)) {
        TRY(buyer_view_prepare_list(&request->task, path, product));
        json_object_set(object, "product", product);
    }
    return NULL;
}

static const struct error *add_for_page(struct request *request, const struct row *order,
                                        const struct row *asset, json_t *page)
{
    struct task *task = &request->task;
    const struct payment_method *method = payment_method_of(row_text(order, "method"));
    int64_t owner_id = row_integer(order, "user_id");
    bool has_mail = false;
    TRY(mail_is_set_up(task, &has_mail));
    json_set_boolean(page, "has_mail", has_mail);
    json_set_boolean(page, arena_format(task->arena, "is_%s", row_text(order, "status")), true);
    json_set_text(page, "order_url", order_url(task, order));
    json_set_text(page, "order_path", order_path(task, order));
    json_set_text(page, "method_label", method != NULL ? method->label : NULL);
    json_set_boolean(page, "has_provider", order_has_provider(order));
    json_set_boolean(page, "has_wrong_amount",
                     string_equals(row_text(order, "problem"), PROBLEM_WRONG_AMOUNT));
    json_set_boolean(page, "is_product_deleted", asset == NULL);
    json_set_boolean(page, "is_in_library", owner_id != 0 && owner_id == user_id_of(request->user));
    json_set_boolean(page, "can_join_library",
                     request->user != NULL && owner_id == 0 && asset != NULL &&
                         order_is(order, ORDER_PAID));
    if (asset != NULL && row_integer(asset, "is_published")) {
        json_set_text(page, "product_path", asset_page_path(task->arena, asset));
    }
    if (row_integer(order, "refunded_amount") > 0) {
        json_set_text(page, "refunded_price", for_people(task, refunded_part(order)));
    }
    return NULL;
}

const struct error *order_describe_for_buyer(struct request *request, const struct row *order,
                                             json_t **object)
{
    struct task *task = &request->task;
    const struct row *asset = NULL;
    TRY(order_find_asset(task, order, &asset));
    *object = describe(task, order_shape, order);
    json_set_integer(*object, "order_id", row_integer(order, "id"));
    TRY(add_way_to_pay(task, order, asset, *object));
    TRY(add_files(request, order, asset, *object));
    return request_is_page(request) ? add_for_page(request, order, asset, *object) : NULL;
}
