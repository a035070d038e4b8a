/* A response that is worked out once and then sent from the cache, such as a listing or a public
 * page.
 */
#pragma once

#include "core/cached.h"
#include "route/handler.h"

struct cached_response {
    const struct shared_response *whole;
    struct text bytes;
    const char *etag;
    const struct header *headers;
};

/* Makes a document of `response`, which has status 200 and lies in the entry's arena. */
const struct cached_response *cached_response_build(struct task *task, struct cache_entry *entry,
                                                    struct response *response);

/* Makes it the request's response, or 304 if the client has it. */
void cached_response_deliver(struct request *request, const struct cached_response *document);
