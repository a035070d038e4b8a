#include "features/orders/seller/list.h"

#include "base/text/unicode.h"
#include "base/text/url.h"
#include "core/site_profile.h"
#include "delivery/export.h"
#include "features/orders/describe.h"
#include "features/orders/rules.h"
#include "features/orders/seller/list_queries.h"

enum {
    ORDERS_PER_PAGE = 50,
    EXPORT_BATCH_SIZE = 500
};

static const char *check_method(struct arena *arena, const char **value)
{
    *value = text_copy_lower(arena, text_of(*value));
    return payment_method_of(*value) == NULL ? "must be a payment method, such as manual" : NULL;
}

const struct field order_list_fields[] = {
    {.name = "q",
     .maximum = MAX_SEARCH_LENGTH,
     .help =
         "An email address, a reference, a product's title, or the id of an order or a payment."},
    {.name = "status", .type = FIELD_CHOICE, .choices = ORDER_STATUSES},
    {.name = "method",
     .maximum = MAX_SEARCH_LENGTH,
     .normalise = check_method,
     .help = "A payment method, such as manual."},
    {.name = "asset_id", .type = FIELD_INTEGER, .minimum = 1},
    {.name = "has_problem",
     .type = FIELD_BOOLEAN,
     .help = "Only orders with a problem that no refund has settled."},
    {.name = "from", .type = FIELD_TIME},
    {.name = "to",
     .type = FIELD_TIME,
     .date_meaning = DATE_NEXT_START,
     .help = "The first moment that is left out."},
    {.name = "format",
     .type = FIELD_CHOICE,
     .choices = "json, csv, jsonl",
     .help = "The last two export all pages."},
    PAGING_FIELDS,
    {0},
};

const struct member order_list_shape[] = {
    PAGE_MEMBERS(order_staff_shape),
    {.name = "has_more_than_total", .type = MEMBER_BOOLEAN},
    {.name = "is_search_partial", .type = MEMBER_BOOLEAN},
    {0},
};

static const struct member export_columns[] = {
    {.name = "id"},
    {.name = "reference"},
    {.name = "status"},
    {.name = "email"},
    {.name = "asset_id"},
    {.name = "title"},
    {.name = "amount"},
    {.name = "refunded_amount"},
    {.name = "currency"},
    {.name = "method"},
    {.name = "checkout_id"},
    {.name = "payment_id"},
    {.name = "created_at"},
    {.name = "paid_at"},
    {.name = "refunded_at"},
    {.name = "problem"},
    {0},
};

/* Keeps only the letters and digits, in capitals. Banks drop a reference's hyphen, and break lines
 * in the middle of it. */
static const char *spell_as_reference(struct arena *arena, const char *text)
{
    char *spelt = unicode_to_ascii(arena, text_of(unicode_fold(arena, text)), ' ');
    size_t length = 0;
    for (const char *next = spelt; *next != '\0'; next++) {
        if (ascii_is_word(*next, "")) {
            spelt[length++] = ascii_upper(*next);
        }
    }
    spelt[length] = '\0';
    return spelt;
}

/* Finds an address that stands alone, or in what a mail program copies: "Ana <ana@example.com>". */
static const char *find_email(struct arena *arena, const char *text)
{
    struct strings words = strings_split(arena, text_of(text), " <>:,;");
    for (size_t index = 0; index < words.count; index++) {
        if (text_has(text_of(words.items[index]), '@')) {
            return email_canonical(arena, words.items[index]);
        }
    }
    return NULL;
}

/* Reads the text as the first of these that fits: something that names orders exactly, the title of
 * a product, or a part of a text. */
static const struct error *read_search(struct task *task, const char *text,
                                       struct order_filter *filter)
{
    struct text digits = text_of(text);
    bool is_marked_as_id = text_take_prefix(&digits, "#");
    int64_t id = 0;
    if (!text_to_integer(digits, &id)) {
        id = 0;
    }
    /* A bare number may as well be a part of a title or of an address. */
    struct order_filter exact = {.search = {.kind = SEARCH_EXACT,
                                            .text = text,
                                            .email = find_email(task->arena, text),
                                            .reference = spell_as_reference(task->arena, text),
                                            .id = is_marked_as_id ? id : 0},
                                 .to = MAX_TIME};
    int64_t count = 0;
    TRY(list_query_count(&task->db, &exact, 1, &count));
    if (count > 0) {
        filter->search = exact.search;
        return NULL;
    }
    int64_t asset_id = 0;
    TRY(list_query_product_named(&task->db, text, &asset_id));
    if (asset_id != 0 && (filter->asset_id == 0 || filter->asset_id == asset_id)) {
        filter->asset_id = asset_id;
        return NULL;
    }
    filter->search = exact.search;
    filter->search.kind = SEARCH_PART;
    filter->search.id = id;
    return NULL;
}

static const struct error *read_filter(struct request *request, struct order_filter *filter)
{
    const json_t *fields = request->fields;
    *filter = (struct order_filter){
        .status = json_get_text(fields, "status"),
        .method = json_get_text(fields, "method"),
        .asset_id = json_get_integer(fields, "asset_id"),
        .has_problem = json_get_boolean(fields, "has_problem"),
        .from = json_get_integer(fields, "from"),
        .to = json_object_get(fields, "to") != NULL ? json_get_integer(fields, "to") : MAX_TIME,
    };
    const char *text = json_get_text(fields, "q");
    return text == NULL ? NULL : read_search(&request->task, text, filter);
}

static const struct error *next_orders(struct task *task, void *context, json_t **items)
{
    struct order_filter *filter = context;
    const struct row *orders = NULL;
    TRY(list_query_orders(&task->db, filter, (struct paging){.per_page = EXPORT_BATCH_SIZE},
                          &orders));
    *items = shape_rows(task, orders, order_describe_for_staff);
    for (; orders != NULL; orders = orders->next) {
        filter->last_created_at = row_integer(orders, "created_at");
        filter->last_id = row_integer(orders, "id");
    }
    return NULL;
}

/* Whether the search has left out older orders that the other filters allow. */
static const struct error *is_search_partial(struct task *task, struct order_filter filter,
                                             bool *is_partial)
{
    int64_t count = 0;
    if (filter.search.kind == SEARCH_PART && !filter.has_problem) {
        filter.search.kind = SEARCH_NONE;
        TRY(list_query_count(&task->db, &filter, MAX_SCANNED_ORDERS + 1, &count));
    }
    *is_partial = count > MAX_SCANNED_ORDERS;
    return NULL;
}

const struct error *order_list_count_waiting(struct task *task, json_t *page)
{
    struct order_filter unpaid = {
        .status = ORDER_PENDING, .method = manual_method.kind->name, .to = MAX_TIME};
    struct order_filter troubled = {.has_problem = true, .to = MAX_TIME};
    int64_t count = 0;
    TRY(list_query_count(&task->db, &unpaid, MAX_LISTED_ORDERS, &count));
    json_set_integer(page, "awaiting_payment", count);
    TRY(list_query_count(&task->db, &troubled, MAX_LISTED_ORDERS, &count));
    json_set_integer(page, "problems", count);
    return NULL;
}

/* The product that is filtered by is always offered, even if it is deleted or has no price. */
static const struct error *offer_products(struct task *task, int64_t chosen_id, json_t *page)
{
    static const struct member product_shape[] = {
        {.name = "id", .type = MEMBER_INTEGER}, {.name = "title"}, {0}};
    const struct row *product = NULL;
    TRY(list_query_products(&task->db, &product));
    json_t *products = shape_all(task->arena, product_shape, product);
    while (product != NULL && row_integer(product, "id") != chosen_id) {
        product = product->next;
    }
    if (chosen_id != 0 && product == NULL) {
        const char *title =
            json_get_text(json_array_get(json_object_get(page, "items"), 0), "title");
        json_array_append(products, json_build(task->arena, "{s:I, s:s?}", "id",
                                               (json_int_t)chosen_id, "title", title));
    }
    json_object_set(page, "products", products);
    return NULL;
}

static bool is_filtered(const json_t *fields)
{
    static const char *const names[] = {"q",           "status", "method", "asset_id",
                                        "has_problem", "from",   "to"};
    for (size_t index = 0; index < COUNT_OF(names); index++) {
        if (json_object_get(fields, names[index]) != NULL) {
            return true;
        }
    }
    return false;
}

static const char *local_date(struct arena *arena, const struct time_zone *zone, int64_t time)
{
    return arena_copy(arena, time_format(time_to_local(zone, time), "%Y-%m-%d").string);
}

/* The form names the last day that is included, and `to` is the start of the next. */
static const struct error *add_days(struct task *task, const struct order_filter *filter,
                                    json_t *page)
{
    const struct time_zone *zone = NULL;
    TRY(site_time_zone(task, &zone));
    if (filter->from != 0) {
        json_set_text(page, "first_day", local_date(task->arena, zone, filter->from));
    }
    if (filter->to != MAX_TIME) {
        json_set_text(page, "last_day", local_date(task->arena, zone, filter->to - 1));
    }
    return NULL;
}

static const struct error *prepare_page(struct request *request, const struct order_filter *filter,
                                        json_t *page)
{
    struct task *task = &request->task;
    TRY(add_days(task, filter, page));
    json_t *methods = json_build(task->arena, "[]");
    for (const struct payment_method *const *method = payment_methods; *method != NULL; method++) {
        json_array_append(methods,
                          json_build(task->arena, "{s:s, s:s}", "method", (*method)->kind->name,
                                     "label", (*method)->kind->label));
    }
    json_object_set(page, "methods", methods);
    json_set_boolean(page, "is_filtered", is_filtered(request->fields));
    json_set_integer(page, "max_scanned", MAX_SCANNED_ORDERS);
    TRY(offer_products(task, json_get_integer(request->fields, "asset_id"), page));
    return order_list_count_waiting(task, page);
}

const struct error *order_list_show(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct order_filter *filter = ARENA_NEW(task->arena, struct order_filter);
    TRY(read_filter(request, filter));
    if (export_format_of(request) != EXPORT_NONE) {
        export_start(request, (struct export){.name = "orders",
                                              .shape = export_columns,
                                              .next = next_orders,
                                              .context = filter});
        return NULL;
    }
    struct paging paging = paging_from(request->fields, ORDERS_PER_PAGE);
    if (paging.offset >= MAX_LISTED_ORDERS) {
        return error_in_field(task->arena, "page",
                              "is past the first %d orders; narrow the dates, or export them",
                              MAX_LISTED_ORDERS);
    }
    const struct row *orders = NULL;
    TRY(list_query_orders(&task->db, filter, paging, &orders));
    json_t *items = shape_rows(task, orders, order_describe_for_staff);
    /* A first page with room to spare holds all the matches, so a search need not run twice. */
    int64_t count = (int64_t)json_array_size(items);
    if (paging.offset > 0 || count == paging.per_page) {
        TRY(list_query_count(&task->db, filter, MAX_LISTED_ORDERS + 1, &count));
    }
    bool is_partial = false;
    TRY(is_search_partial(task, *filter, &is_partial));
    *result = shape_page(task->arena, items, paging, MINIMUM(count, MAX_LISTED_ORDERS));
    json_set_boolean(*result, "has_more_than_total", count > MAX_LISTED_ORDERS);
    json_set_boolean(*result, "is_search_partial", is_partial);
    return request_is_page(request) ? prepare_page(request, filter, *result) : NULL;
}
