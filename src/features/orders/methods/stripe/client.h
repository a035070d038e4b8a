/* Calls to Stripe's API. */
#pragma once

#include "features/orders/methods/method.h"

struct stripe_client {
    struct task *task;
    const char *secret_key;
    bool is_live; /* the key is for real money, not for a sandbox */
    int64_t timeout;
};

struct stripe_call {
    const char *method;
    const char *path;
    struct strings parameters; /* see stripe_add() */

    /* stripe_run() sets these. */
    json_t *object;        /* the answer to a call that succeeded */
    const json_t *refusal; /* Stripe's error object, if it gave one */
};

/* Whether a secret or restricted key moves real money. */
bool stripe_key_is_live(const char *key);

/* Takes the integration's key from the vault. */
const struct error *stripe_open(struct task *task, const struct integration *integration,
                                struct stripe_client *client) MUST_CHECK;

/* Adds a parameter. Its name is sent as it is, with any brackets. */
void stripe_add(const struct stripe_client *client, struct stripe_call *call, const char *name,
                const char *value);

/* Makes the call once. Anything but a success is a fault whose cause holds no part of the key. */
const struct error *stripe_run(const struct stripe_client *client,
                               struct stripe_call *call) MUST_CHECK;

/* Whether Stripe refused the call with this error code. */
bool stripe_refused_with(const struct stripe_call *call, const char *code);

/* Gives the array of the newest objects at `path` that belong to a PaymentIntent. */
const struct error *stripe_list(const struct stripe_client *client, const char *path,
                                const char *payment_intent, const json_t **objects) MUST_CHECK;

/* Returns the member `name` if it has the form of one of Stripe's ids, and otherwise NULL. */
const char *stripe_get_id(const json_t *object, const char *name);
