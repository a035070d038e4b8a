/* Proof that whoever holds a session is its user: the password, or a code of the second factor. */
#pragma once

#include "route/handler.h"

/* The fields that proof_demand() reads. A caller sends one of them. */
#define PROOF_FIELDS                                                                        \
    {.name = "password", .type = FIELD_SECRET, .help = "The caller's own. Or send `otp`."}, \
        {.name = "otp", .type = FIELD_SECRET, .help = "A code of the second factor."},      \
    {                                                                                       \
        .name = "code", .type = FIELD_SECRET, .help = "Another name for `otp`."             \
    }

extern const struct route proof_routes[];

/* Checks the request's PROOF_FIELDS under the limits of a login, and gives the caller's row. A
 * success counts as the session's latest check, and a failure is an error in the field.
 *
 * The route runs in POOL_PASSWORD. Its handler calls this outside any transaction and before it
 * changes anything, since a delay makes it run again. */
const struct error *proof_demand(struct request *request, const struct row **user) MUST_CHECK;
