#include "features/orders/page.h"

#include "features/orders/rules.h"

#include <inttypes.h>

/* While an order is younger than `max_age`, its page is loaded again after each `interval`. */
static const struct {
    int64_t max_age;
    int64_t interval;
} refreshes[] = {
    {10 * MINUTE, 5 * SECOND},
    {HOUR, 30 * SECOND},
};

const struct field order_page_fields[] = {
    {.name = "pay",
     .type = FIELD_BOOLEAN,
     .is_dropped_if_invalid = true,
     .is_for_pages = true,
     .help = "For pages only. It leads on to the provider's payment page."},
    {0},
};

/* Returns 0 for an order whose page has waited long enough. */
static int64_t refresh_interval(int64_t age)
{
    for (size_t index = 0; index < COUNT_OF(refreshes); index++) {
        if (age < refreshes[index].max_age) {
            return refreshes[index].interval;
        }
    }
    return 0;
}

/* A browser applies `form-action 'self'` to every redirect that follows a form, and a provider may
 * use any host. So the Buy form leads to this page, and a Refresh header goes on from here. */
static void leave_for_provider(struct request *request, const char *payment_url, json_t *page)
{
    response_set_header(&request->response, "Refresh",
                        arena_format(request->task.arena, "0; url=%s", payment_url));
    json_set_boolean(page, "is_leaving", true);
}

/* The header names the page, since the request may be a refused form with another path. */
static void wait_for_payment(struct request *request, const struct row *order, json_t *page)
{
    struct task *task = &request->task;
    int64_t interval = refresh_interval(task->now - row_integer(order, "created_at"));
    if (interval == 0) {
        return;
    }
    response_set_header(&request->response, "Refresh",
                        arena_format(task->arena, "%" PRId64 "; url=%.*s%s", interval / SECOND,
                                     TEXT_FORMAT(task->settings->base_path),
                                     order_path(task, order)));
    json_set_boolean(page, "is_refreshing", true);
}

/* A banking app that takes only digits would read a pasted "49000.00" as 4,900,000. */
static const char *amount_to_copy(struct arena *arena, struct money price)
{
    int64_t whole = 0;
    if (money_to_scaled(price, 0, &whole)) {
        return text_of_integer(arena, whole).bytes;
    }
    return money_to_decimal(arena, price);
}

void order_page_prepare(struct request *request, const struct row *order, json_t *page)
{
    /* No request may name the page's URL, even to this site. Under "no-referrer", the page's forms
     * would have a null Origin and be refused. */
    response_set_header(&request->response, "Referrer-Policy", "strict-origin");
    response_set_header(&request->response, "Cache-Control", "private, no-store");
    response_set_header(&request->response, "X-Robots-Tag", "noindex, nofollow");
    json_set_text(page, "amount_to_copy", amount_to_copy(request->task.arena, order_price(order)));
    const char *payment_url = json_get_text(page, "payment_url");
    if (payment_url == NULL) {
        return;
    }
    if (json_get_boolean(request->fields, "pay")) {
        leave_for_provider(request, payment_url, page);
    } else {
        wait_for_payment(request, order, page);
    }
}
