/* A response that is built once and then sent from the cache, such as a listing or a public
 * page. */
#pragma once

#include "core/cached.h"
#include "route/handler.h"

struct cached_response {
    const struct shared_response *whole;
    struct text bytes;
    const char *etag;
    const struct header *headers;
};

/* Builds a cached response from `response`, which must have status 200 and be allocated in the
 * entry's arena. */
const struct cached_response *cached_response_build(struct task *task, struct cache_entry *entry,
                                                    struct response *response);

/* Answers the request with the cached response, or with 304 if the client's copy is current. */
void cached_response_deliver(struct request *request, const struct cached_response *cached);
