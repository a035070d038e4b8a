/* Who is told of what happens to an order. */
#include "features/orders/letters/letters.h"

const struct mail_kind *const order_mail_kinds[] = {&receipt_mail, &refund_mail, &purchases_mail,
                                                    &seller_mail, NULL};

static json_t *data_of(struct task *task, const struct row *order)
{
    return json_build(task->arena, "{s:I}", "order_id", (json_int_t)row_integer(order, "id"));
}

const struct error *order_mail_to_buyer(struct task *task, const struct mail_kind *kind,
                                        const struct row *order)
{
    return mail_queue(task, kind, row_text(order, "email"), data_of(task, order));
}

const struct error *order_mail_report(struct task *task, const char *event_type,
                                      const struct row *order, const char *problem)
{
    /* A refund is no news to the seller who made it. */
    if (string_equals(event_type, "order_refunded")) {
        return order_mail_to_buyer(task, &refund_mail, order);
    }
    if (string_equals(event_type, "order_paid")) {
        TRY(order_mail_to_buyer(task, &receipt_mail, order));
    }
    json_t *data = data_of(task, order);
    json_set_text(data, "news", problem != NULL ? problem : event_type);
    return mail_queue_for_staff(task, &seller_mail, MAIL_ADMINS, data);
}
