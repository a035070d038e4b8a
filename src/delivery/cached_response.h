/* A response that is built and compressed once, and then sent from the cache, such as a listing or
 * a public page. */
#pragma once

#include "core/cached.h"
#include "route/handler.h"

struct cached_response;

/* Builds a cached response from `response`, which must have status 200 and be allocated in a
 * cache entry's arena. `mark`, unless it is empty, stands in the body for a secret of each
 * caller's. */
const struct cached_response *cached_response_build(struct task *task, struct response *response,
                                                    struct text mark);

/* Answers the request with a response that has no mark, or with 304 if the client's copy is
 * current. */
void cached_response_deliver(struct request *request, const struct cached_response *cached);

/* The same with `secret` in place of each mark. `etag_suffix` is added to the ETag. */
void cached_response_deliver_with(struct request *request, const struct cached_response *cached,
                                  struct text secret, struct text etag_suffix);
