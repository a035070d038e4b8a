#include "delivery/cached_response.h"

#include "delivery/conditions.h"
#include "guard/security_headers.h"

enum {
    ETAG_DIGITS = 24
};

const struct cached_response *cached_response_build(struct task *task, struct cache_entry *entry,
                                                    struct response *response)
{
    struct cached_response *cached = ARENA_NEW(response->arena, struct cached_response);
    cached->bytes = response->bytes;
    cached->etag = arena_format(response->arena, "\"%.*s\"", ETAG_DIGITS,
                                crypto_sha256_hex(task->arena, response->bytes));
    response_set_header(response, "ETag", cached->etag);
    security_headers_add(task->settings, response);
    cached->headers = response->headers;
    /* The response cannot be shared when CORS is on, since the CORS headers differ between
     * requests. */
    cached->whole = task->settings->cors_origins.count == 0 ? response_share(response) : NULL;
    cache_entry_add_size(entry, SHARED_RESPONSE_WEIGHT);
    return cached;
}

void cached_response_deliver(struct request *request, const struct cached_response *cached)
{
    struct response *response = &request->response;
    struct validators validators = {.etag = cached->etag, .is_undated = true};
    bool is_not_modified = conditions_evaluate(request, &validators) == STATUS_NOT_MODIFIED;
    response->status = is_not_modified ? STATUS_NOT_MODIFIED : STATUS_OK;
    if (!is_not_modified && cached->whole != NULL && response->headers == NULL) {
        response->body = BODY_SHARED;
        response->shared = cached->whole;
        return;
    }
    response->body = BODY_BYTES;
    response->bytes = cached->bytes;
    for (const struct header *header = cached->headers; header != NULL; header = header->next) {
        response_set_header(response, header->name, header->value);
    }
}
