/* What Midtrans knows of an order's payment.
 *
 * Snap lets a buyer try again, so an order may have several transactions, or none until the buyer
 * has picked a way to pay. */
#pragma once

#include "features/orders/methods/midtrans/api.h"

struct midtrans_transaction {
    struct verdict verdict;
    const char *status;       /* transaction_status; NULL if there is no transaction */
    const char *payment_type; /* may be NULL */
};

/* Whether `id`, which may be NULL, has the form of an order's or a transaction's id. */
bool midtrans_is_id(const char *id);

/* Finds the order's transaction that has come furthest. `hinted_id` is a transaction's id that
 * nothing vouches for, or NULL. */
const struct error *midtrans_find_transaction(struct task *task,
                                              const struct integration *integration,
                                              const struct row *order, const char *hinted_id,
                                              struct midtrans_transaction *found) MUST_CHECK;
