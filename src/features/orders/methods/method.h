/* A way to pay. Each is a kind of integration, of which a site has at most one.
 *
 * A method only translates between Postern and its provider. It changes no order: reconcile.c
 * decides what an answer means. Functions that call a provider run outside any transaction, in
 * POOL_PAYMENT or in a job, and give each request PROVIDER_TIMEOUT. */
#pragma once

#include "base/text/money.h"
#include "features/integrations/integrations.h"

enum {
    PROVIDER_TIMEOUT = 5 * SECOND
};

/* What a provider is told of a new order. It never learns the order's link. */
struct payment_request {
    const char *reference; /* random capitals and digits, with a hyphen */
    const char *title;
    const char *email;
    struct money price;
    const char *return_url; /* for the buyer, whether they pay or give up; it has no query */
    int64_t expires_at;
};

struct started_payment {
    const char *url;         /* of the provider's page */
    const char *checkout_id; /* the provider's name for that page; may be NULL */
};

enum payment_state {
    PAYMENT_UNKNOWN,    /* the provider knows of no such payment */
    PAYMENT_OPEN,       /* the buyer can pay, or try again */
    PAYMENT_PROCESSING, /* the buyer has done their part, and the money is on its way */
    PAYMENT_CLOSED,     /* expired, failed, cancelled or reversed */
    PAYMENT_RECEIVED,   /* even if it has been refunded or disputed since */
};

/* What the provider says of an order at this moment. */
struct verdict {
    enum payment_state state;
    const char *payment_id; /* the provider's name for the payment; may be NULL */

    /* The remaining members count only for PAYMENT_RECEIVED. */
    struct money amount;     /* without a currency if the provider's cannot be read */
    int64_t refunded_amount; /* in minor units, by refunds that have succeeded or are under way */
    bool has_failed_refund;  /* only this takes an order back from refunded */
    bool is_disputed;        /* a dispute is open or lost */
};

/* An error of these functions should name the provider's reason in its message or cause, and no
 * secret. Staff read it, and buyers do not. An ERROR_CONFLICT is a lasting refusal, whose message
 * reaches the buyer or the staff who asked. */
struct payment_method {
    const struct integration_kind *kind; /* whose name is the `method` of a checkout */
    const char *label;                   /* for buyers */
    /* Says why it cannot charge exactly this price, such as "takes only rupiah", or else returns
     * NULL. It must not block. A method without this function takes any price. */
    const char *(*refuse)(struct arena *arena, struct money price);

    /* The remaining functions are NULL for a method that has no provider. */
    const struct error *(*start)(struct task *task, const struct integration *integration,
                                 const struct payment_request *request,
                                 struct started_payment *started);
    /* `order` is a row of orders. The answer must be about that order: check its reference.
     * `payment_id` is the order's, or else one that a notification has named, or NULL. */
    const struct error *(*look_up)(struct task *task, const struct integration *integration,
                                   const struct row *order, const char *payment_id,
                                   struct verdict *verdict);
    /* Returns all that is left of the payment. Asking twice must be harmless. */
    const struct error *(*refund)(struct task *task, const struct integration *integration,
                                  const struct row *order);
};

extern const struct payment_method manual_method;
extern const struct integration_kind manual_kind;
extern const struct route manual_routes[];

/* Every method, in the order in which buyers are offered them; ended by NULL. */
extern const struct payment_method *const payment_methods[];

/* A method that the site has set up. */
struct payment_account {
    const struct payment_method *method;
    const struct integration *integration;
};

/* Returns the method of this kind, or NULL. */
const struct payment_method *payment_method_of(const char *kind);

/* Finds the site's account of this kind, even if it is turned off. `account->integration` is NULL
 * if there is none. Cached. */
const struct error *payment_account_find(struct task *task, const char *kind,
                                         struct payment_account *account) MUST_CHECK;

/* The `describe_checkout` of the feature. */
const struct error *payment_methods_describe(struct task *task, struct money price,
                                             json_t *checkout) MUST_CHECK;
