/* A reply that is worked out once and then sent from the cache, such as a listing or a public page.
 */
#pragma once

#include "cache/cache.h"
#include "http/request.h"

struct document {
    const struct shared_reply *whole;
    struct text bytes;
    const char *etag;
    const struct header *headers;
};

/* Makes a document of `reply`, which has status 200 and lies in the entry's arena. */
const struct document *document_pack(struct task *task, struct cache_entry *entry,
                                     struct reply *reply);

/* Makes it the request's reply, or 304 if the client has it. */
void document_deliver(struct request *request, const struct document *document);
