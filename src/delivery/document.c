#include "delivery/document.h"

#include "delivery/conditions.h"
#include "guard/security_headers.h"

enum {
    ETAG_DIGITS = 24
};

const struct cached_response *cached_response_build(struct task *task, struct cache_entry *entry,
                                                    struct response *response)
{
    struct cached_response *document = ARENA_NEW(response->arena, struct cached_response);
    document->bytes = response->bytes;
    document->etag = arena_format(response->arena, "\"%.*s\"", ETAG_DIGITS,
                                  crypto_sha256_hex(task->arena, response->bytes));
    response_set_header(response, "ETag", document->etag);
    security_headers_add(task->settings, response);
    document->headers = response->headers;
    /* What CORS adds differs from request to request. */
    document->whole = task->settings->cors_origins.count == 0 ? response_share(response) : NULL;
    cache_entry_weighs(entry, SHARED_RESPONSE_WEIGHT);
    return document;
}

void cached_response_deliver(struct request *request, const struct cached_response *document)
{
    struct response *response = &request->response;
    struct validators validators = {.etag = document->etag, .modified_at = request->task.now + DAY};
    bool is_known = conditions_evaluate(request, &validators) == STATUS_NOT_MODIFIED;
    response->status = is_known ? STATUS_NOT_MODIFIED : STATUS_OK;
    if (!is_known && document->whole != NULL && response->headers == NULL) {
        response->body = BODY_SHARED;
        response->shared = document->whole;
        return;
    }
    response->body = BODY_BYTES;
    response->bytes = document->bytes;
    for (const struct header *header = document->headers; header != NULL; header = header->next) {
        response_set_header(response, header->name, header->value);
    }
}
