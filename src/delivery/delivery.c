#include "delivery/delivery.h"

#include "base/clock.h"
#include "blob/revalidation.h"
#include "delivery/disposition.h"
#include "delivery/media_type.h"
#include "delivery/range.h"
#include "guard/security_headers.h"
#include "http/header_value.h"

#include <inttypes.h>
#include <stdatomic.h>

enum {
    ETAG_DIGITS = 32,
    MIN_REDIRECT_LIFETIME = MINUTE
};

static const struct error precondition_failed = {
    .kind = ERROR_PRECONDITION,
    .code = "precondition_failed",
    .message = "The file is not the one that the request names",
};

static const struct error range_not_satisfiable = {
    .kind = ERROR_BAD_RANGE,
    .code = "range_not_satisfiable",
    .message = "The range starts past the end of the file",
};

static bool is_audio_or_video(const char *type)
{
    return text_starts_with(text_of(type), "video/") || text_starts_with(text_of(type), "audio/");
}

/* A browser wraps a file that is opened directly in a page of its own, which has inline styles and
 * loads the file again. A sandbox would stop the PDF viewer and the media player. */
static const char *content_policy(struct arena *arena, const struct offer *offer)
{
    const char *sources = "; style-src 'unsafe-inline'; img-src data:; sandbox";
    if (media_type_is_passive(offer->media_type)) {
        sources = is_audio_or_video(offer->media_type)
                      ? "; style-src 'unsafe-inline'; media-src 'self'"
                      : "; style-src 'unsafe-inline'; img-src 'self'";
    }
    return arena_format(arena, "default-src 'none'%s; frame-ancestors %s", sources,
                        offer->frame_ancestors != NULL ? offer->frame_ancestors : "'none'");
}

const char *delivery_etag(struct arena *arena, const char *sha256)
{
    return arena_format(arena, "\"%.*s\"", ETAG_DIGITS, sha256);
}

static const char *etag_of(struct arena *arena, const struct offer *offer)
{
    if (offer->sha256 != NULL) {
        return delivery_etag(arena, offer->sha256);
    }
    return arena_format(arena, "\"%" PRIx64 "-%" PRIx64 "\"", (uint64_t)offer->modified_at,
                        (uint64_t)offer->size);
}

static void allow_origin(struct response *response, const char *origin)
{
    response_set_header(response, "Access-Control-Allow-Origin", origin);
    response_set_header(response, "Access-Control-Expose-Headers", "*");
}

static void set_file_headers(struct response *response, const struct offer *offer, const char *etag)
{
    struct arena *arena = response->arena;
    response_set_header(response, "Content-Type", offer->media_type);
    response_set_header(response, "Content-Disposition",
                        disposition_header(arena, offer->name, offer->is_attachment));
    response_set_header(response, "ETag", etag);
    response_set_header(response, "Last-Modified",
                        arena_copy(arena, time_to_http(offer->modified_at).string));
    response_set_header(response, "Accept-Ranges", "bytes");
    response_set_header(response, "X-Robots-Tag", "noindex, nofollow");
    response_set_header(response, "Content-Security-Policy", content_policy(arena, offer));
    if (offer->cache_control != NULL) {
        response_set_header(response, "Cache-Control", offer->cache_control);
    }
    if (offer->is_single_use) {
        response_set_header(response, "X-Accel-Buffering", "no");
    }
    if (offer->vary != NULL) {
        response_set_header(response, "Vary", offer->vary);
    }
    if (offer->is_open_to_all_origins) {
        allow_origin(response, "*");
    }
}

/* Without "X-Content-Type-Options: nosniff", a browser runs text of almost any type as a script if
 * a page asks it to, and guesses what a file of an unknown type is. */
static bool needs_nosniff(struct text type)
{
    return text_starts_with(type, "text/") || text_ends_with(type, "script") ||
           text_ends_with(type, "json") || text_ends_with(type, "/unknown");
}

/* A bucket can send neither nosniff nor a sandboxing Content-Security-Policy, so it may serve only
 * files that need neither. */
static bool is_safe_from_bucket(const struct offer *offer)
{
    struct text type = header_base_value(text_of(offer->media_type));
    if (needs_nosniff(type)) {
        return false;
    }
    bool is_downloaded = text_starts_with(type, "application/") && !text_ends_with(type, "xml");
    return offer->is_attachment || is_downloaded || media_type_is_passive(offer->media_type);
}

const struct error *prepared_file_build(struct task *task, struct cache_entry *entry,
                                        const struct offer *offer, struct prepared_file *prepared)
{
    struct arena *arena = cache_entry_arena(entry);
    *prepared = (struct prepared_file){
        .validators = {.etag = etag_of(arena, offer), .modified_at = offer->modified_at},
        .blob = {.key = arena_copy(arena, offer->key), .size = offer->size},

        .is_redirected = offer->may_redirect && task->settings->delivery == DELIVERY_REDIRECT &&
                         is_safe_from_bucket(offer),
    };
    prepared->blob.version = prepared->validators.etag;
    prepared->is_in_memory =
        offer->size <= task->settings->cache_max_file && !prepared->is_redirected;
    struct response response = {.arena = task->arena, .status = STATUS_OK};
    set_file_headers(&response, offer, prepared->validators.etag);
    security_headers_add(task->settings, &response);
    if (prepared->is_in_memory) {
        TRY(blobs_fault(task->arena, blobs_read(task, task->arena, offer->key, (size_t)offer->size,
                                                &response.bytes)));
    }
    if (prepared->is_in_memory && task->settings->s3_bucket != NULL) {
        prepared->due_at = ARENA_NEW(arena, _Atomic int64_t);
        atomic_init(prepared->due_at, revalidation_next_due());
        cache_entry_depends_on(entry, offer->key);
    }
    prepared->whole = response_share(arena, &response);
    if (prepared->whole == NULL) {
        return error_fault(task->arena, ERROR_INTERNAL, "a header of %s has a line break",
                           offer->key);
    }
    return NULL;
}

static const struct error *attach_body(struct request *request,
                                       const struct prepared_file *prepared, enum status status,
                                       struct extent extent)
{
    struct response *response = &request->response;
    enum response_body body = BODY_OMITTED;
    if (prepared->is_in_memory && status != STATUS_NOT_MODIFIED) {
        response->bytes =
            (struct text){prepared->whole->body.bytes + extent.offset, (size_t)extent.length};
        body = BODY_BYTES;
    } else if (status != STATUS_NOT_MODIFIED) {
        struct extent wanted = request->is_head ? (struct extent){0} : extent;
        TRY(blobs_fault(request->task.arena,
                        blobs_open(&request->task, &prepared->blob, wanted, &response->source)));
        if (response->source.descriptor >= 0) {
            body = BODY_FILE;
        } else if (response->source.stream != NULL) {
            body = BODY_STREAM;
        }
    }
    response->status = status;
    response->body = body;
    response->extent = extent;
    return NULL;
}

static void set_content_range(struct response *response, int64_t size)
{
    if (response->status == STATUS_PARTIAL_CONTENT) {
        struct extent extent = response->extent;
        response_set_header(response, "Content-Range",
                            arena_format(response->arena, "bytes %" PRId64 "-%" PRId64 "/%" PRId64,
                                         extent.offset, extent.offset + extent.length - 1, size));
    }
}

static void attach_headers(struct response *response, const struct prepared_file *prepared,
                           struct delivery_terms terms)
{
    response_set_headers_of(response, prepared->whole->head);
    if (terms.cache_control != NULL) {
        response_set_header(response, "Cache-Control", terms.cache_control);
    }
    if (terms.allowed_origin != NULL) {
        allow_origin(response, terms.allowed_origin);
    }
    set_content_range(response, prepared->blob.size);
}

/* A player seeks by asking the presigned URL again, without coming back to the gate, and the bucket
 * checks the URL's expiry each time. */
static int64_t redirect_lifetime(const struct task *task, const char *type,
                                 struct delivery_terms terms)
{
    if (!is_audio_or_video(type)) {
        return MIN_REDIRECT_LIFETIME;
    }
    int64_t lifetime = task->settings->s3_media_url_lifetime;
    if (terms.expires_at != 0) {
        lifetime = MINIMUM(lifetime, terms.expires_at - task->now);
    }
    return MAXIMUM(lifetime, MIN_REDIRECT_LIFETIME);
}

static const struct error *redirect(struct request *request, const struct prepared_file *prepared,
                                    struct delivery_terms terms)
{
    struct response *response = &request->response;
    struct response file = {.arena = response->arena};
    response_set_headers_of(&file, prepared->whole->head);
    const char *type = response_header(&file, "Content-Type");
    const char *url = blobs_sign_url(&request->task, terms.cdn_url, prepared->blob.key, type,
                                     response_header(&file, "Content-Disposition"),
                                     redirect_lifetime(&request->task, type, terms));
    if (url == NULL) {
        return error_fault(response->arena, ERROR_UNAVAILABLE,
                           "the S3 credentials have expired; check s3_credentials_command");
    }
    response_with_bytes(response, STATUS_FOUND, "text/plain", TEXT(""));
    response_set_header(response, "Cache-Control", "private, no-store");
    response_set_header(response, "Location", url);
    const char *origin = terms.allowed_origin != NULL
                             ? terms.allowed_origin
                             : response_header(&file, "Access-Control-Allow-Origin");
    if (origin != NULL) {
        allow_origin(response, origin);
    }
    return NULL;
}

/* If the object is gone, this invalidates every response in memory that holds its bytes. */
static const struct error *revalidate(struct task *task, const struct prepared_file *prepared)
{
    const struct error *error = blobs_revalidate(task, &prepared->blob, prepared->due_at);
    if (error != NULL && !error_is_run_again(error)) {
        cache_invalidate(task->services->cache, prepared->blob.key);
    }
    return blobs_fault(task->arena, error);
}

/* Gives the bytes to send of a file of `size` bytes. If they are a range that the request asks for,
 * `*status` goes from 200 to 206. */
static const struct error *choose_extent(struct request *request,
                                         const struct validators *validators, int64_t size,
                                         enum status *status, struct extent *extent)
{
    *extent = (struct extent){.length = size};
    if (*status != STATUS_OK || request->headers[HEADER_RANGE] == NULL ||
        !conditions_allow_range(request, validators)) {
        return NULL;
    }
    enum range_kind kind = range_parse(text_of(request->headers[HEADER_RANGE]), size, extent);
    if (kind == RANGE_UNSATISFIABLE) {
        response_set_header(&request->response, "Content-Range",
                            arena_format(request->response.arena, "bytes */%" PRId64, size));
        return &range_not_satisfiable;
    }
    *status = kind == RANGE_PART ? STATUS_PARTIAL_CONTENT : STATUS_OK;
    return NULL;
}

const struct error *prepared_file_deliver(struct request *request,
                                          const struct prepared_file *prepared,
                                          struct delivery_terms terms)
{
    struct response *response = &request->response;
    if (prepared->due_at != NULL) {
        TRY(revalidate(&request->task, prepared));
    }
    enum status status = conditions_evaluate(request, &prepared->validators);
    if (status == STATUS_PRECONDITION_FAILED) {
        return &precondition_failed;
    }
    /* HEAD is not redirected, because the presigned URL is valid only for GET. */
    if (status == STATUS_OK && prepared->is_redirected && !request->is_head) {
        return redirect(request, prepared, terms);
    }
    struct extent extent;
    TRY(choose_extent(request, &prepared->validators, prepared->blob.size, &status, &extent));
    if (status == STATUS_OK && prepared->is_in_memory && response->headers == NULL &&
        terms.cache_control == NULL && terms.allowed_origin == NULL) {
        response->status = STATUS_OK;
        response->body = BODY_SHARED;
        response->shared = prepared->whole;
        return NULL;
    }
    TRY(attach_body(request, prepared, status, extent));
    attach_headers(response, prepared, terms);
    return NULL;
}

const struct error *delivery_of_parts(struct request *request, const struct offer *offer,
                                      const struct body_part *parts)
{
    struct response *response = &request->response;
    struct validators validators = {.etag = etag_of(response->arena, offer),
                                    .modified_at = offer->modified_at};
    enum status status = conditions_evaluate(request, &validators);
    if (status == STATUS_PRECONDITION_FAILED) {
        return &precondition_failed;
    }
    struct extent extent;
    TRY(choose_extent(request, &validators, offer->size, &status, &extent));
    response->status = status;
    response->body = delivery_has_content(request) ? BODY_PARTS : BODY_OMITTED;
    response->extent = extent;
    response->parts = parts;
    set_file_headers(response, offer, validators.etag);
    set_content_range(response, offer->size);
    return NULL;
}

bool delivery_has_content(const struct request *request)
{
    return !request->is_head && request->response.status != STATUS_NOT_MODIFIED;
}
