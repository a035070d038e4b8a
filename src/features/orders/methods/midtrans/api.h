/* Calls to Midtrans's two hosts: Snap, which makes payment pages, and the Core API, which knows
 * the transactions. */
#pragma once

#include "features/orders/methods/midtrans/midtrans.h"

#define MIDTRANS_CURRENCY "IDR"

/* Midtrans counts whole rupiah, though ISO 4217 gives the currency two decimals. */
enum {
    MIDTRANS_EXPONENT = 0
};

/* Values of `status_code`, which resemble those of HTTP. */
enum midtrans_code {
    MIDTRANS_SUCCESS = 200,
    MIDTRANS_PENDING = 201,
    MIDTRANS_UNAUTHORIZED = 401,
    MIDTRANS_NOT_FOUND = 404,
    MIDTRANS_EXPIRED = 407,
    MIDTRANS_CANNOT_MODIFY = 412,
};

struct midtrans_response {
    /* The body's `status_code` if it has one, since errors too can come with HTTP 200. */
    int64_t code;
    json_t *document;
    const char *reason; /* Midtrans's own words and its code, safe to show to staff */
};

/* These fail if Midtrans cannot be reached, reports a fault of its own or refuses the server key.
 * Any other response is the caller's to judge. */

/* Creates a payment page, whose notifications will come to this site. */
const struct error *midtrans_call_snap(struct task *task, const struct integration *integration,
                                       const json_t *body,
                                       struct midtrans_response *response) MUST_CHECK;

/* Reads a transaction, by its own id or its order's. */
const struct error *midtrans_get_status(struct task *task, const struct integration *integration,
                                        const char *id,
                                        struct midtrans_response *response) MUST_CHECK;

/* Posts an action, such as "cancel", on a transaction. `body` may be NULL. */
const struct error *midtrans_post_action(struct task *task, const struct integration *integration,
                                         const char *id, const char *action, const json_t *body,
                                         struct midtrans_response *response) MUST_CHECK;

/* The error for a response that the caller has no use for. */
const struct error *midtrans_unexpected(struct arena *arena,
                                        const struct midtrans_response *response);
