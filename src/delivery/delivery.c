#include "delivery/delivery.h"

#include "base/clock.h"
#include "delivery/disposition.h"
#include "delivery/media_type.h"
#include "delivery/range.h"
#include "guard/security_headers.h"

#include <inttypes.h>

enum {
    ETAG_DIGITS = 32
};

static const struct error changed = {
    .kind = ERROR_PRECONDITION,
    .code = "precondition_failed",
    .message = "The file is not the one that the request names",
};

static const struct error outside_file = {
    .kind = ERROR_BAD_RANGE,
    .code = "range_not_satisfiable",
    .message = "The range starts past the end of the file",
};

/* A browser wraps a file that is opened directly in a page of its own, which has inline styles and
 * loads the file again. A sandbox would stop the PDF viewer and the media player. */
static const char *content_policy(struct arena *arena, const struct offer *offer)
{
    const char *sources = "; style-src 'unsafe-inline'; img-src data:; sandbox";
    if (media_type_is_passive(offer->media_type)) {
        struct text type = text_of(offer->media_type);
        bool is_played = text_starts_with(type, "video/") || text_starts_with(type, "audio/");
        sources = is_played ? "; style-src 'unsafe-inline'; media-src 'self'"
                            : "; style-src 'unsafe-inline'; img-src 'self'";
    }
    return arena_format(arena, "default-src 'none'%s; frame-ancestors %s", sources,
                        offer->frame_ancestors != NULL ? offer->frame_ancestors : "'none'");
}

static const char *etag_of(struct arena *arena, const struct offer *offer)
{
    if (offer->sha256 != NULL) {
        return arena_format(arena, "\"%.*s\"", ETAG_DIGITS, offer->sha256);
    }
    return arena_format(arena, "\"%" PRIx64 "-%" PRIx64 "\"", (uint64_t)offer->modified_at,
                        (uint64_t)offer->size);
}

static void allow_origin(struct reply *reply, const char *origin)
{
    reply_set_header(reply, "Access-Control-Allow-Origin", origin);
    reply_set_header(reply, "Access-Control-Expose-Headers", "*");
}

static void describe(struct reply *reply, const struct offer *offer, const char *etag)
{
    struct arena *arena = reply->arena;
    reply_set_header(reply, "Content-Type", media_type_header(arena, offer->media_type));
    reply_set_header(reply, "Content-Disposition",
                     disposition_header(arena, offer->name, offer->is_attachment));
    reply_set_header(reply, "ETag", etag);
    reply_set_header(reply, "Last-Modified",
                     arena_copy(arena, time_to_http(offer->modified_at).string));
    reply_set_header(reply, "Accept-Ranges", "bytes");
    reply_set_header(reply, "X-Robots-Tag", "noindex, nofollow");
    reply_set_header(reply, "Content-Security-Policy", content_policy(arena, offer));
    if (offer->cache_control != NULL) {
        reply_set_header(reply, "Cache-Control", arena_copy(arena, offer->cache_control));
    }
    if (offer->is_single_use) {
        reply_set_header(reply, "X-Accel-Buffering", "no");
    }
    if (offer->vary != NULL) {
        reply_set_header(reply, "Vary", arena_copy(arena, offer->vary));
    }
    if (offer->is_open_to_all_origins) {
        allow_origin(reply, "*");
    }
}

/* A bucket cannot be told to sandbox what could run script. */
static bool is_safe_from_bucket(const struct offer *offer)
{
    struct text type = text_of(offer->media_type);
    bool is_saved = text_starts_with(type, "application/") && !text_ends_with(type, "xml");
    return offer->is_attachment || is_saved || media_type_is_passive(offer->media_type);
}

const struct error *parcel_pack(struct task *task, struct cache_entry *entry,
                                const struct offer *offer, struct parcel *parcel)
{
    struct arena *arena = cache_entry_arena(entry);
    *parcel = (struct parcel){
        .validators = {.etag = etag_of(arena, offer), .modified_at = offer->modified_at},
        .blob = {.key = arena_copy(arena, offer->key), .size = offer->size},

        .is_redirected = offer->may_redirect && task->settings->delivery == DELIVERY_REDIRECT &&
                         is_safe_from_bucket(offer),
    };
    parcel->blob.version = parcel->validators.etag;
    struct reply reply = {.arena = arena, .status = STATUS_OK};
    describe(&reply, offer, parcel->validators.etag);
    security_headers_add(task->settings, &reply);
    parcel->headers = reply.headers;
    if (offer->size <= task->settings->cache_max_file && !parcel->is_redirected) {
        TRY(blobs_fault(task->arena,
                        blobs_read(task, arena, offer->key, (size_t)offer->size, &reply.bytes)));
        parcel->contents = reply.bytes.bytes;
        parcel->whole = reply_share(&reply);
        cache_entry_weighs(entry, SHARED_REPLY_WEIGHT);
    }
    return NULL;
}

static const struct error *attach_body(struct request *request, const struct parcel *parcel,
                                       enum status status, struct extent extent)
{
    struct reply *reply = &request->reply;
    enum reply_body body = BODY_OMITTED;
    if (parcel->contents != NULL && status != STATUS_NOT_MODIFIED) {
        reply->bytes = (struct text){parcel->contents + extent.offset, (size_t)extent.length};
        body = BODY_BYTES;
    } else if (status != STATUS_NOT_MODIFIED) {
        struct extent wanted = request->is_head ? (struct extent){0} : extent;
        TRY(blobs_fault(request->task.arena,
                        blobs_open(&request->task, &parcel->blob, wanted, &reply->source)));
        if (reply->source.descriptor >= 0) {
            body = BODY_FILE;
        } else if (reply->source.stream != NULL) {
            body = BODY_STREAM;
        }
    }
    reply->status = status;
    reply->body = body;
    reply->extent = extent;
    return NULL;
}

static void attach_headers(struct reply *reply, const struct parcel *parcel, struct terms terms)
{
    for (const struct header *header = parcel->headers; header != NULL; header = header->next) {
        reply_set_header(reply, header->name, header->value);
    }
    if (terms.cache_control != NULL) {
        reply_set_header(reply, "Cache-Control", terms.cache_control);
    }
    if (terms.allowed_origin != NULL) {
        allow_origin(reply, terms.allowed_origin);
    }
    if (reply->status == STATUS_PARTIAL_CONTENT) {
        reply_set_header(reply, "Content-Range",
                         arena_format(reply->arena, "bytes %" PRId64 "-%" PRId64 "/%" PRId64,
                                      reply->extent.offset,
                                      reply->extent.offset + reply->extent.length - 1,
                                      parcel->blob.size));
    }
}

static const char *header_of(const struct parcel *parcel, const char *name)
{
    const struct header *header = parcel->headers;
    while (header != NULL && !string_equals(header->name, name)) {
        header = header->next;
    }
    return header == NULL ? NULL : header->value;
}

static void redirect(struct request *request, const struct parcel *parcel, struct terms terms)
{
    struct reply *reply = &request->reply;
    reply_with_bytes(reply, STATUS_FOUND, "text/plain", TEXT(""));
    reply_set_header(reply, "Cache-Control", "private, no-store");
    reply_set_header(reply, "Location",
                     blobs_sign_url(&request->task, terms.cdn_url, parcel->blob.key,
                                    header_of(parcel, "Content-Type"),
                                    header_of(parcel, "Content-Disposition")));
    const char *origin = terms.allowed_origin != NULL
                             ? terms.allowed_origin
                             : header_of(parcel, "Access-Control-Allow-Origin");
    if (origin != NULL) {
        allow_origin(reply, origin);
    }
}

const struct error *parcel_deliver(struct request *request, const struct parcel *parcel,
                                   struct terms terms)
{
    struct reply *reply = &request->reply;
    enum status status = conditions_judge(request, &parcel->validators);
    if (status == STATUS_PRECONDITION_FAILED) {
        return &changed;
    }
    /* The signature is good only for GET. */
    if (status == STATUS_OK && parcel->is_redirected && !request->is_head) {
        redirect(request, parcel, terms);
        return NULL;
    }
    struct extent extent = {.length = parcel->blob.size};
    if (status == STATUS_OK && request->headers[HEADER_RANGE] != NULL &&
        conditions_allow_range(request, &parcel->validators)) {
        enum range_kind kind =
            range_parse(text_of(request->headers[HEADER_RANGE]), parcel->blob.size, &extent);
        if (kind == RANGE_UNSATISFIABLE) {
            reply_set_header(reply, "Content-Range",
                             arena_format(reply->arena, "bytes */%" PRId64, parcel->blob.size));
            return &outside_file;
        }
        status = kind == RANGE_PART ? STATUS_PARTIAL_CONTENT : STATUS_OK;
    }
    if (status == STATUS_OK && parcel->whole != NULL && reply->headers == NULL &&
        terms.cache_control == NULL && terms.allowed_origin == NULL) {
        reply->status = STATUS_OK;
        reply->body = BODY_SHARED;
        reply->shared = parcel->whole;
        return NULL;
    }
    TRY(attach_body(request, parcel, status, extent));
    attach_headers(reply, parcel, terms);
    return NULL;
}

bool delivery_has_content(const struct request *request)
{
    return !request->is_head && request->reply.status != STATUS_NOT_MODIFIED;
}

bool delivery_reaches_end(const struct request *request, const struct parcel *parcel)
{
    const struct reply *reply = &request->reply;
    return delivery_has_content(request) &&
           (reply->status == STATUS_OK ||
            reply->extent.offset + reply->extent.length == parcel->blob.size);
}
