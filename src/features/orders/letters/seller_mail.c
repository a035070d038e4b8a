/* The texts of the mail that tells the seller of an order. None has the order's own link. */
#include "features/orders/letters/letters.h"

#include "core/site_profile.h"
#include "features/orders/rules.h"

#include <inttypes.h>

struct news {
    const char *name;
    const char *headline;
    const char *text;
};

static const struct news all_news[] = {
    {"order_paid", "New sale", "You have made a sale, and the buyer can download it."},
    {"order_disputed", "Payment disputed",
     "The buyer disputes this payment, so their downloads have stopped. Answer the dispute in your "
     "payment provider's dashboard, which shows the deadline. If you win, the downloads resume."},
    {"order_reversed", "Payment reversed",
     "Your payment provider has taken this payment back, so the buyer's downloads have stopped."},
    {"order_restored", "Payment restored",
     "This payment stands again, and the buyer's downloads have resumed. If you had refunded it, "
     "that refund has failed and the buyer has not got their money: refund it again from the "
     "order's page, or repay them yourself."},
    {PROBLEM_WRONG_AMOUNT, "Wrong amount paid",
     "A payment has arrived that is not this order's amount or currency, so the buyer has got "
     "nothing. Look at it in your payment provider's dashboard, and refund it from the order's "
     "page."},
    {PROBLEM_PRODUCT_DELETED, "Deleted product paid for",
     "A payment has arrived for a product that had been deleted, so the buyer has got nothing. "
     "Postern asks the provider to refund it. Check on the order's page that this has worked."},
};

static const struct news *find_news(const char *name)
{
    for (size_t index = 0; index < COUNT_OF(all_news); index++) {
        if (string_equals(all_news[index].name, name)) {
            return &all_news[index];
        }
    }
    return NULL;
}

static const struct error *write_news(struct task *task, const struct mail *mail,
                                      struct mail_content *content)
{
    int64_t id = json_get_integer(mail->data, "order_id");
    const struct news *news = find_news(json_get_text(mail->data, "news"));
    const struct row *order = NULL;
    TRY(order_query_by_id(&task->db, id, &order));
    if (order == NULL || news == NULL) {
        return NULL;
    }
    const char *price = NULL;
    TRY(site_format_money(task, order_price(order), &price));
    const char *title = row_text(order, "asset_title");
    content->subject = arena_format(task->arena, "%s: %s (%s)", news->headline, title, price);
    content->body =
        arena_format(task->arena,
                     "%s\n\nProduct: %s\nPrice: %s\nBuyer: %s\nMethod: %s\n"
                     "Reference: %s\n\n%s/admin/orders/%" PRId64,
                     news->text, title, price, row_text(order, "email"), row_text(order, "method"),
                     row_text(order, "reference"), task->settings->public_url, id);
    return NULL;
}

const struct mail_kind seller_mail = {.type = "order_news", .write = write_news};
