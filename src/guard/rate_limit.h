/* Sliding-window limits on requests per minute. */
#pragma once

#include "route/handler.h"

/* The standard rate classes, besides the public one that a route has by default. */
extern const struct rate_class rate_auth;     /* routes that take a password or a token */
extern const struct rate_class rate_admin;    /* the staff's routes */
extern const struct rate_class rate_client;   /* calls without a key to routes that need one */
extern const struct rate_class rate_refusals; /* files, where only refusals count */
extern const struct rate_class rate_exempt;

/* The guard that counts the request under its route's rate class. */
const struct error *rate_limit_guard(struct request *request);

/* Counts a refusal on a route that limits only those. If it returns an error, that error replaces
 * the refusal. */
const struct error *rate_limit_refusal(struct request *request);

/* Counts a key, token or cookie that turned out to be invalid, for rate_limit_check_lookup(). */
const struct error *rate_limit_count_bad_credential(struct request *request) MUST_CHECK;

/* Refuses if the address has spent its whole allowance for this route on bad credentials. It never
 * blocks. */
const struct error *rate_limit_check_lookup(struct request *request) MUST_CHECK;

/* Applies an additional limit of `limit` requests a minute to the caller's address, on the counter
 * `name`. */
const struct error *rate_limit_take(struct request *request, const char *name,
                                    int64_t limit) MUST_CHECK;

/* Returns the 429 error for more than `limit` of `what`, such as "requests a minute", and sets the
 * response's rate-limit headers. */
struct error *rate_limit_refuse(struct request *request, int64_t limit, const char *what,
                                int64_t reset_at);
