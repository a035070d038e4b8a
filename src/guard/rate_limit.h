/* Sliding limits on requests a minute. */
#pragma once

#include "route/handler.h"

/* The usual classes, beside the public one that a route has by default. */
extern const struct rate_class rate_auth;     /* routes that take a password or a token */
extern const struct rate_class rate_admin;    /* the staff's routes */
extern const struct rate_class rate_client;   /* routes that need a client key; calls without one */
extern const struct rate_class rate_refusals; /* files, where only refusals count */
extern const struct rate_class rate_exempt;

/* The guard that counts the request under its route's rate class. */
const struct error *rate_limit_guard(struct request *request);

/* Counts a refusal on a route that limits only those. An error takes the refusal's place. */
const struct error *rate_limit_refusal(struct request *request);

/* Counts a key, token or cookie that turned out to be no good, for rate_limit_check_lookup(). */
const struct error *rate_limit_count_bad_credential(struct request *request) MUST_CHECK;

/* Refuses if the address has spent its whole allowance for this route on bad credentials. Never
 * waits. */
const struct error *rate_limit_check_lookup(struct request *request) MUST_CHECK;

/* A further limit of a route's own: `limit` a minute for the caller's address, counted as `name`.
 */
const struct error *rate_limit_take(struct request *request, const char *name,
                                    int64_t limit) MUST_CHECK;

/* The 429 for more than `limit` of `what`, such as "requests a minute". Sets its headers. */
struct error *rate_limit_refuse(struct request *request, int64_t limit, const char *what,
                                int64_t reset_at);
