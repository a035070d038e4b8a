/* The mail about orders. The outbox holds only an order's id or an address, and each text is
 * written when its mail is sent. */
#pragma once

#include "features/mail.h"
#include "route/route.h"

extern const struct mail_kind *const order_mail_kinds[];
extern const struct route order_mail_routes[];

/* Inside the transaction that changes the order: queues the mail that an audit event of this type
 * calls for. `problem` is that of an order_problem. */
const struct error *order_mail_report(struct task *task, const char *event_type,
                                      const struct row *order, const char *problem) MUST_CHECK;

/* The rest is shared within this folder. */

/* Mail to a buyer. The first two have `order_id` as their data. The last has none, and lists the
 * paid orders of its recipient, if there are any. */
extern const struct mail_kind receipt_mail;
extern const struct mail_kind refund_mail;
extern const struct mail_kind purchases_mail;

/* Mail to the admins, whose data is `order_id` and `news`: an event type, or a problem. */
extern const struct mail_kind seller_mail;

/* Queues a mail to the order's own address. */
const struct error *order_mail_to_buyer(struct task *task, const struct mail_kind *kind,
                                        const struct row *order) MUST_CHECK;
