/* The texts of the mail that buyers get. */
#include "features/orders/letters/letters.h"

#include "base/text/buffer.h"
#include "base/text/units.h"
#include "core/site_profile.h"
#include "features/orders/letters/queries.h"
#include "features/orders/rules.h"

#include <inttypes.h>

enum {
    MAX_LISTED_ORDERS = 100
};

/* `*order` is NULL if the order has been cleared, or if staff have corrected its address since the
 * mail was queued. */
static const struct error *find_order(struct task *task, const struct mail *mail,
                                      const struct row **order)
{
    TRY(order_query_by_id(&task->db, json_get_integer(mail->data, "order_id"), order));
    if (*order != NULL && !string_equals(row_text(*order, "email"), mail->recipient)) {
        *order = NULL;
    }
    return NULL;
}

static const char *time_in(struct arena *arena, const struct site_profile *site, int64_t time)
{
    return time_describe(arena, time_zone_find(site->time_zone), time);
}

static const char *describe_terms(struct arena *arena, struct terms terms)
{
    const char *count = "Unlimited downloads";
    if (terms.max_downloads != UNLIMITED) {
        count = arena_format(arena, "%" PRId64 " download%s of each file", terms.max_downloads,
                             terms.max_downloads == 1 ? "" : "s");
    }
    if (terms.window == UNLIMITED) {
        return arena_format(arena, "%s, with no time limit", count);
    }
    return arena_format(arena, "%s, within %s of the payment", count,
                        duration_describe(arena, terms.window));
}

static void add_summary(struct buffer *body, const struct site_profile *site,
                        const struct row *order)
{
    buffer_format(body, "Product: %s\nAmount: %s\nPaid on: %s\nReference: %s\n",
                  row_text(order, "asset_title"),
                  money_format(body->arena, order_price(order), site->language),
                  time_in(body->arena, site, row_integer(order, "paid_at")),
                  row_text(order, "reference"));
}

static const char *finish(struct task *task, struct buffer *body, const struct site_profile *site)
{
    if (site->contact_email != NULL) {
        buffer_format(body, "\nIf you have a question, write to %s.\n", site->contact_email);
    }
    buffer_format(body, "\n%s\n%s", site->name, task->settings->public_url);
    return buffer_string(body);
}

static const struct error *write_receipt(struct task *task, const struct mail *mail,
                                         struct mail_content *content)
{
    const struct row *order = NULL;
    TRY(find_order(task, mail, &order));
    if (order == NULL) {
        return NULL;
    }
    const struct site_profile *site = NULL;
    TRY(site_profile_get(task, &site));
    const char *title = row_text(order, "asset_title");
    struct buffer body = buffer_new(task->arena, MIB);
    buffer_format(&body, "Thank you for buying “%s”. You can download it here:\n\n%s\n\n", title,
                  order_url(task, order));
    add_summary(&body, site, order);
    buffer_format(&body,
                  "Terms: %s\n\nYou need no account. Anyone who has the link can use your "
                  "downloads, so keep it to yourself. If you lose it, ask for it again at "
                  "%s" FIND_ORDERS_PAGE "\n",
                  describe_terms(task->arena, order_terms(order)), task->settings->public_url);
    content->subject = arena_format(task->arena, "Your receipt and download: %s", title);
    content->body = finish(task, &body, site);
    return NULL;
}

/* Without a payment of the right amount, the address may be a stranger's. */
static const struct error *write_refund(struct task *task, const struct mail *mail,
                                        struct mail_content *content)
{
    const struct row *order = NULL;
    TRY(find_order(task, mail, &order));
    if (order == NULL || !order_is(order, ORDER_REFUNDED) || row_integer(order, "paid_at") == 0) {
        return NULL;
    }
    const struct site_profile *site = NULL;
    TRY(site_profile_get(task, &site));
    const char *title = row_text(order, "asset_title");
    struct buffer body = buffer_new(task->arena, MIB);
    buffer_format(&body,
                  "Your payment for “%s” has been refunded. The money can take several days to "
                  "reach you. The order's files can no longer be downloaded.\n\n",
                  title);
    add_summary(&body, site, order);
    content->subject = arena_format(task->arena, "Your refund: %s", title);
    content->body = finish(task, &body, site);
    return NULL;
}

static const struct error *write_purchases(struct task *task, const struct mail *mail,
                                           struct mail_content *content)
{
    struct arena *arena = task->arena;
    const struct row *order = NULL;
    TRY(order_query_paid_by(&task->db, mail->recipient, MAX_LISTED_ORDERS + 1, &order));
    if (order == NULL) {
        return NULL;
    }
    const struct site_profile *site = NULL;
    TRY(site_profile_get(task, &site));
    struct buffer body = buffer_new(arena, MIB);
    buffer_format(&body, "Here is what you have bought from %s.\n\n", site->name);
    for (int listed = 0; order != NULL && listed < MAX_LISTED_ORDERS; listed++) {
        buffer_format(&body, "%s\n%s, paid on %s, reference %s\n%s\n\n",
                      row_text(order, "asset_title"),
                      money_format(arena, order_price(order), site->language),
                      time_in(arena, site, row_integer(order, "paid_at")),
                      row_text(order, "reference"), order_url(task, order));
        order = order->next;
    }
    if (order != NULL) {
        buffer_format(&body, "These are your newest %d orders. Ask us for an older one.\n\n",
                      MAX_LISTED_ORDERS);
    }
    buffer_add_string(&body, "Anyone who has a link can use its downloads, so keep this mail to "
                             "yourself. If you did not ask for it, you need do nothing.\n");
    content->subject = arena_format(arena, "Your purchases from %s", site->name);
    content->body = finish(task, &body, site);
    return NULL;
}

const struct mail_kind receipt_mail = {
    .type = "order_receipt", .outlives_account = true, .write = write_receipt};
const struct mail_kind refund_mail = {
    .type = "order_refund", .outlives_account = true, .write = write_refund};
const struct mail_kind purchases_mail = {
    .type = "order_list", .outlives_account = true, .write = write_purchases};
