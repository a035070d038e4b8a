#include "features/orders/seller/revenue.h"

#include "base/text/money.h"
#include "core/site_profile.h"
#include "features/orders/seller/totals.h"

enum {
    DAYS_SHOWN = 30,
    PRODUCTS_ON_PAGE = 8,
    /* These are in the chart's coordinate units. */
    CHART_HEIGHT = 100,
    DAY_WIDTH = 10,
};

#define SUM_MEMBERS                              \
    {.name = "amount"},                          \
    {                                            \
        .name = "orders", .type = MEMBER_INTEGER \
    }

static const struct member day_shape[] = {{.name = "day", .type = MEMBER_TIME}, SUM_MEMBERS, {0}};
static const struct member product_shape[] = {
    {.name = "asset_id", .type = MEMBER_INTEGER}, {.name = "title"}, SUM_MEMBERS, {0}};
static const struct member currency_shape[] = {
    {.name = "currency"},
    SUM_MEMBERS,
    {.name = "days", .type = MEMBER_ARRAY, .members = day_shape},
    {.name = "products", .type = MEMBER_ARRAY, .members = product_shape},
    {0},
};
const struct member revenue_shape[] = {
    {.name = "currencies", .type = MEMBER_ARRAY, .members = currency_shape}, {0}};

struct sum {
    int64_t amount;
    int64_t orders;
};

/* What all currencies are described from. */
struct report {
    struct arena *arena;
    bool is_for_page;
    const char *language;
    int64_t bounds[DAYS_SHOWN + 1];
    const struct row *days;
    const struct row *products;
};

static bool is_in(const struct row *row, const struct currency *currency)
{
    return string_equals(row_text(row, "currency"), currency->code);
}

static void add_row(struct sum *sum, const struct row *row)
{
    sum->amount += row_integer(row, "amount");
    sum->orders += row_integer(row, "orders");
}

static const char *format(const struct report *report, const struct currency *currency,
                          int64_t amount)
{
    return money_format(report->arena, (struct money){amount, currency}, report->language);
}

static json_t *describe_sum(const struct report *report, const struct currency *currency,
                            struct sum sum)
{
    json_t *object = json_build(report->arena, "{}");
    json_set_text(object, "amount",
                  money_to_decimal(report->arena, (struct money){sum.amount, currency}));
    json_set_integer(object, "orders", sum.orders);
    if (report->is_for_page) {
        json_set_text(object, "price", format(report, currency, sum.amount));
    }
    return object;
}

/* The amount that one unit of a bar's height stands for. It is a round number, and so are the
 * labels of the scale. */
static int64_t round_unit(int64_t highest)
{
    static const int64_t steps[] = {2, 4, 6, 10};
    for (int64_t magnitude = 1;; magnitude *= steps[COUNT_OF(steps) - 1]) {
        for (size_t index = 0; index < COUNT_OF(steps); index++) {
            if (steps[index] * magnitude * CHART_HEIGHT >= highest) {
                return steps[index] * magnitude;
            }
        }
    }
}

/* Heights are rounded up, so that any sale is visible. */
static void lay_out_chart(const struct report *report, const struct currency *currency,
                          const struct sum *days, json_t *description)
{
    int64_t highest = 0;
    for (size_t place = 0; place < DAYS_SHOWN; place++) {
        highest = MAXIMUM(highest, days[place].amount);
    }
    int64_t unit = round_unit(highest);
    for (size_t place = 0; place < DAYS_SHOWN; place++) {
        json_t *day = json_array_get(json_object_get(description, "days"), place);
        json_set_integer(day, "x", (int64_t)place * DAY_WIDTH);
        json_set_integer(day, "height", (days[place].amount + unit - 1) / unit);
    }
    json_set_text(description, "scale", format(report, currency, unit * CHART_HEIGHT));
    json_set_text(description, "half_scale", format(report, currency, unit * CHART_HEIGHT / 2));
    json_set_time(description, "first_day", report->bounds[0]);
}

/* A page names the best products, and sums up the rest as `others`. */
static void add_products(const struct report *report, const struct currency *currency,
                         json_t *description)
{
    json_t *products = json_build(report->arena, "[]");
    struct sum others = {0};
    for (const struct row *row = report->products; row != NULL; row = row->next) {
        if (!is_in(row, currency)) {
            continue;
        }
        if (report->is_for_page && json_array_size(products) == PRODUCTS_ON_PAGE) {
            add_row(&others, row);
            continue;
        }
        struct sum sum = {0};
        add_row(&sum, row);
        json_t *product = describe_sum(report, currency, sum);
        json_set_integer(product, "asset_id", row_integer(row, "asset_id"));
        json_set_text(product, "title", row_text(row, "title"));
        json_array_append(products, product);
    }
    json_object_set(description, "products", products);
    if (others.orders > 0) {
        json_object_set(description, "others", describe_sum(report, currency, others));
    }
}

static json_t *describe_currency(const struct report *report, const struct currency *currency)
{
    struct sum total = {0};
    struct sum days[DAYS_SHOWN] = {0};
    for (const struct row *row = report->days; row != NULL; row = row->next) {
        if (is_in(row, currency)) {
            add_row(&days[row_integer(row, "place")], row);
            add_row(&total, row);
        }
    }
    json_t *description = describe_sum(report, currency, total);
    json_t *described_days = json_build(report->arena, "[]");
    for (size_t place = 0; place < DAYS_SHOWN; place++) {
        json_t *day = describe_sum(report, currency, days[place]);
        json_set_time(day, "day", report->bounds[place]);
        json_array_append(described_days, day);
    }
    json_set_text(description, "currency", currency->code);
    json_object_set(description, "days", described_days);
    add_products(report, currency, description);
    if (report->is_for_page) {
        lay_out_chart(report, currency, days, description);
    }
    return description;
}

/* Amounts of different currencies cannot be compared, so the one with the most orders is first. */
static void insert_by_orders(json_t *currencies, json_t *currency)
{
    size_t index = 0;
    while (index < json_array_size(currencies) &&
           json_get_integer(json_array_get(currencies, index), "orders") >=
               json_get_integer(currency, "orders")) {
        index++;
    }
    json_array_insert(currencies, index, currency);
}

static const struct error *read_report(struct request *request, struct report *report)
{
    struct task *task = &request->task;
    const struct site_profile *profile = NULL;
    const struct time_zone *zone = NULL;
    TRY(site_profile_get(task, &profile));
    *report = (struct report){.arena = task->arena,
                              .is_for_page = request_is_page(request),
                              .language = profile->language};
    if (report->is_for_page) {
        TRY(site_time_zone(task, &zone));
    }
    int64_t first_day = time_to_local_day(zone, task->now) + 1 - DAYS_SHOWN;
    for (int64_t place = 0; place <= DAYS_SHOWN; place++) {
        report->bounds[place] = time_from_local_day(zone, first_day + place);
    }
    TRY(totals_by_day(&task->db, report->bounds, DAYS_SHOWN, &report->days));
    return totals_by_product(&task->db, report->bounds[0], report->bounds[DAYS_SHOWN],
                             &report->products);
}

const struct error *revenue_show(struct request *request, json_t **result)
{
    struct report report;
    TRY(read_report(request, &report));
    json_t *currencies = json_build(report.arena, "[]");
    struct strings described = {0};
    for (const struct row *row = report.days; row != NULL; row = row->next) {
        const struct currency *currency = currency_find(text_of(row_text(row, "currency")));
        if (currency != NULL && !strings_have(described, currency->code)) {
            strings_add(report.arena, &described, currency->code);
            insert_by_orders(currencies, describe_currency(&report, currency));
        }
    }
    *result = json_build(report.arena, "{s:O}", "currencies", currencies);
    return NULL;
}
