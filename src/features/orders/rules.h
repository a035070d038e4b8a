/* The rules of orders that the routes and jobs call. No HTTP and no SQL. */
#pragma once

#include "auth/user.h"
#include "features/orders/methods/method.h"
#include "features/orders/queries.h"

#define ORDER_EVENT_TYPES                                                         \
    "order_disputed, order_paid, order_problem, order_refunded, order_restored, " \
    "order_reversed"

#define FIND_ORDERS_PAGE "/orders/find"
#define RETURN_FOLDER "/payments/return/"

/* secret.c */

enum {
    ORDER_SEED_SIZE = 24
};

/* Derives the secret of an order's link from its stored seed, and gives the hash that finds it. */
const char *order_secret(struct task *task, const char *seed);
const char *order_secret_hash(struct arena *arena, const char *secret);

/* The order's page, as a path and as a URL. Both hold its secret. */
const char *order_path(struct task *task, const struct row *order);
const char *order_url(struct task *task, const struct row *order);

/* The URL to which a provider sends the buyer back. It leads to the order's page only until a day
 * after the payment, so what a provider keeps on record opens nothing. */
const char *order_return_url(struct task *task, const struct row *order);

/* These find an order by what its holder has, and refuse if there is none. */
const struct error *orders_find_by_secret(struct task *task, const char *secret,
                                          const struct row **order) MUST_CHECK;
const struct error *orders_find_by_return_token(struct task *task, const char *token,
                                                const struct row **order) MUST_CHECK;

/* checkout.c */

struct checkout {
    const struct row *asset;
    const struct user *user; /* NULL for a visitor */
    const char *email;

    /* checkout_prepare() sets these. */
    struct money price;
    struct payment_account account;
};

/* Checks that the asset is on sale to `checkout->user`, and chooses the method. `kind` may be
 * NULL if only one method takes the price. It changes nothing. */
const struct error *checkout_prepare(struct task *task, const char *kind,
                                     struct checkout *checkout) MUST_CHECK;

/* Creates the order at the asset's price, and starts its payment. */
const struct error *checkout_place(struct task *task, const struct checkout *checkout,
                                   const struct row **order) MUST_CHECK;

/* states.c */

extern const struct error error_no_order;

/* Returns the order's name in the audit log, such as "order:17". */
const char *order_resource(struct arena *arena, int64_t id);

bool order_is(const struct row *order, const char *status);

/* Whether the order is pending or expired. */
bool order_is_unpaid(const struct row *order);

/* These are as they were at checkout. */
struct money order_price(const struct row *order);
struct terms order_terms(const struct row *order);

/* Finds the order's asset; `*asset` is NULL if it has been deleted. */
const struct error *order_find_asset(struct task *task, const struct row *order,
                                     const struct row **asset) MUST_CHECK;

/* Refuses an order that gives no files at the moment, and says why. */
const struct error *order_require_paid(const struct row *order) MUST_CHECK;

/* Finds any order; error_no_order if there is none. */
const struct error *orders_find(struct task *task, int64_t id, const struct row **order) MUST_CHECK;

/* In a transaction: finds any order, and keeps others from changing it. */
const struct error *orders_lock(struct task *task, int64_t id, const struct row **order) MUST_CHECK;

struct order_state order_state_of(const struct row *order);

/* Moves a locked order to `state`, with all that follows from that: its right and its events. Every
 * change of a status, other than expiry, is made here. */
const struct error *order_move(struct task *task, const struct row *order,
                               struct order_state state) MUST_CHECK;

/* verdicts.c */

/* The state that the provider's answer calls for. */
struct order_state verdict_apply(const struct verdict *verdict, const struct row *order,
                                 int64_t now);

/* When the background job should next ask about an order in this state; 0 for never. */
int64_t order_next_check(const struct task *task, const struct row *order,
                         const struct order_state *state);

/* reconcile.c */

/* Asks the provider about the order, and applies its answer. `*order` is then read again. It is
 * safe at any time and on any node, and does nothing for an order that has no provider. */
const struct error *orders_reconcile(struct task *task, const struct row **order) MUST_CHECK;

/* Whether a visit by the buyer may ask the provider. Reloading a page earns only so many questions.
 */
bool order_is_due_for_visit(const struct task *task, const struct row *order);

/* Like orders_reconcile(), for such a visit. A provider that fails leaves the order as it is. */
const struct error *orders_reconcile_for_visit(struct task *task,
                                               const struct row **order) MUST_CHECK;

/* What a notification knows of its order. Any member may be NULL. */
struct order_clues {
    const char *reference;
    const char *checkout_id;
    const char *payment_id;
};

/* For a notification whose signature is valid: finds the order of this method and reconciles it.
 * One that names no order, such as another shop's, succeeds with `*is_known` false. `is_known` may
 * be NULL. */
const struct error *orders_notified(struct task *task, const struct payment_method *method,
                                    struct order_clues clues, bool *is_known) MUST_CHECK;

/* Whether a provider can be asked about the order. */
bool order_has_provider(const struct row *order);

/* actions.c. Each action gives the resulting row. */

bool order_can_be_marked_paid(const struct row *order);
bool order_can_be_refunded(const struct row *order);
bool order_can_be_reset(const struct row *order);

/* Refuses, in words for staff, an order whose asset has been deleted. */
const struct error *order_require_asset(struct task *task, const struct row *order) MUST_CHECK;

/* For staff: records the payment of a manual order, even an expired one. */
const struct error *orders_mark_paid(struct task *task, int64_t id,
                                     const struct row **order) MUST_CHECK;

/* Refunds the order in full. With `skips_provider`, the money has gone back some other way. */
const struct error *orders_refund(struct task *task, int64_t id, bool skips_provider,
                                  const struct row **order) MUST_CHECK;

/* For staff: gives back all the downloads, and a new window if the order's is over. */
const struct error *orders_reset(struct task *task, int64_t id,
                                 const struct row **order) MUST_CHECK;

/* Moves a locked order and its right to the user's library, or out of any if `user_id` is 0. */
const struct error *order_set_library(struct task *task, const struct row *order,
                                      int64_t user_id) MUST_CHECK;

/* Puts the order in the user's library. An order is in one library at most. */
const struct error *orders_join_library(struct task *task, int64_t id, int64_t user_id,
                                        const struct row **order) MUST_CHECK;

/* jobs.c */

#define CHECK_ORDERS_JOB "check orders"

/* Asks the providers about the orders that are due, and expires those whose time is over. */
const struct error *orders_check_due(struct task *task) MUST_CHECK;

/* Deletes the expired orders for which no money can arrive any more. */
const struct error *orders_clear_unpaid(struct task *task) MUST_CHECK;
