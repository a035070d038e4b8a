/* Stored files as the objects of an S3 bucket. */
#include "blob/store.h"

#include "base/log.h"
#include "base/text/encoding.h"
#include "blob/s3/disk_cache.h"
#include "blob/s3/request.h"
#include "blob/s3/upload.h"

#include <inttypes.h>
#include <stdatomic.h>

struct bucket {
    struct blob_store blobs;
    struct s3_client client;
    struct pump *pump;
    struct disk_cache *disk_cache;
    atomic_bool has_warned_of_versions;
};

/* The part of an object that a stream fetches. It lives in the stream's arena. */
struct object_range {
    const struct s3_client *client;
    const char *key;
    struct extent extent;
    struct s3_credentials credentials; /* of the attempt under way, and in its arena */
};

/* The buffer that receives the first bytes of an object. */
struct head {
    char *bytes;
    size_t room;
};

static struct bucket *bucket_of(const struct blob_session *session)
{
    return (struct bucket *)session->store;
}

static const struct error *require_bucket_pool(const struct blob_session *session)
{
    return session->may_use_bucket ? NULL : &error_needs_bucket_pool;
}

static const struct error *send_call(const struct blob_session *session, const struct s3_call *call,
                                     struct fetched *response)
{
    return s3_send(&bucket_of(session)->client, session->arena, call, response);
}

static const struct error *put(const struct blob_session *session, const char *key,
                               struct spool *spool)
{
    return s3_upload(&bucket_of(session)->client, session, key, spool);
}

static struct s3_call call_for_range(struct arena *arena, const char *key, struct extent extent)
{
    struct s3_call call = {.method = "GET", .key = key};
    strings_add(arena, &call.headers,
                arena_format(arena, "Range: bytes=%" PRId64 "-%" PRId64, extent.offset,
                             extent.offset + extent.length - 1));
    return call;
}

/* A response to HEAD has no body, and so no error code. After a refusal, a GET of one byte learns
 * the reason, and waits for fresh credentials if those were the reason. */
static const struct error *send_head(const struct blob_session *session, const char *key,
                                     struct fetched *response)
{
    struct s3_call head = {.method = "HEAD", .key = key};
    const struct error *error = send_call(session, &head, response);
    if (response->status != S3_BAD_REQUEST && response->status != S3_FORBIDDEN) {
        return error;
    }
    struct s3_call probe = call_for_range(session->arena, key, (struct extent){0, 1});
    error = send_call(session, &probe, response);
    if (error != NULL && response->status != S3_BAD_RANGE) {
        return error;
    }
    return send_call(session, &head, response);
}

static const struct error *describe(const struct blob_session *session, const char *key,
                                    struct blob_metadata *metadata)
{
    struct fetched response;
    TRY(require_bucket_pool(session));
    TRY(send_head(session, key, &response));
    *metadata =
        (struct blob_metadata){.size = response.length, .modified_at = response.modified_at};
    return NULL;
}

static const struct error *fill_head(void *context, struct text piece)
{
    struct head *head = context;
    piece = text_head(piece, head->room);
    memcpy(head->bytes, piece.bytes, piece.length);
    head->bytes += piece.length;
    head->room -= piece.length;
    return NULL;
}

/* NOLINTBEGIN(readability-non-const-parameter): the sink writes to `bytes` */
static const struct error *read_head(const struct blob_session *session, const char *key,
                                     char *bytes, size_t length)
{
    if (length == 0) {
        return describe(session, key, &(struct blob_metadata){0});
    }
    TRY(require_bucket_pool(session));
    struct head head = {bytes, length};
    struct s3_call call = call_for_range(session->arena, key, (struct extent){0, (int64_t)length});
    call.sink = (struct sink){fill_head, &head};
    struct fetched response;
    const struct error *error = send_call(session, &call, &response);
    bool is_truncated = error == NULL ? head.room > 0 : response.status == S3_BAD_RANGE;
    if (is_truncated) {
        return error_fault(session->arena, ERROR_INTERNAL, "%s has been cut short", key);
    }
    return error;
}
/* NOLINTEND(readability-non-const-parameter) */

static const struct error *scan(const struct blob_session *session, const char *key,
                                struct sink sink)
{
    return send_call(session, &(struct s3_call){.method = "GET", .key = key, .sink = sink},
                     &(struct fetched){0});
}

static struct fetch request_rest(void *context, struct arena *arena, int64_t received,
                                 const char *etag)
{
    struct object_range *range = context;
    struct extent rest = {range->extent.offset + received, range->extent.length - received};
    struct s3_call call = call_for_range(arena, range->key, rest);
    if (etag != NULL) {
        strings_add(arena, &call.headers, arena_format(arena, "If-Match: %s", etag));
    }
    range->credentials = s3_provider_current(range->client->provider, arena);
    return s3_sign(arena, range->client->settings, &range->credentials, &call);
}

static const struct error *explain_refusal(void *context, struct arena *arena, int status,
                                           struct text body, bool *is_transient)
{
    const struct object_range *range = context;
    struct s3_failure failure =
        s3_handle_failure(range->client, arena, &range->credentials, status, body);
    *is_transient = failure.kind == S3_TRANSIENT;
    return failure.error;
}

static const struct error *check_size(const struct blob_session *session, const struct blob *blob)
{
    struct blob_metadata metadata;
    TRY(describe(session, blob->key, &metadata));
    return blobs_check_size(session->arena, blob, metadata.size);
}

static const struct error *open_source(const struct blob_session *session, const struct blob *blob,
                                       struct extent wanted, struct blob_source *source)
{
    struct bucket *bucket = bucket_of(session);
    *source = (struct blob_source){.descriptor = -1};
    TRY(disk_cache_open(bucket->disk_cache, session, blob, &source->descriptor));
    if (source->descriptor >= 0) {
        return NULL;
    }
    TRY(require_bucket_pool(session));
    if (wanted.length == 0) {
        return check_size(session, blob);
    }
    struct arena *stream_arena = arena_new();
    struct object_range *range = ARENA_NEW(stream_arena, struct object_range);
    *range = (struct object_range){
        .client = &bucket->client, .key = arena_copy(stream_arena, blob->key), .extent = wanted};
    struct stream_source origin = {
        .request = request_rest,
        .explain = explain_refusal,
        .max_refusals = S3_MAX_READ_ATTEMPTS,
        .context = range,
        .length = wanted.length,
    };
    const struct error *error =
        stream_open(bucket->pump, session->arena, stream_arena, origin, &source->stream);
    if (error == NULL) {
        disk_cache_record_miss(bucket->disk_cache, session, blob);
        return NULL;
    }
    if (error->kind != ERROR_UNAVAILABLE) {
        TRY(check_size(session, blob));
    }
    return error_fault(session->arena, ERROR_UNAVAILABLE, "S3: %s", error_explain(error));
}

static const char *sign_url(const struct blob_session *session, const char *cdn_url,
                            const char *key, const char *type, const char *disposition,
                            int64_t lifetime)
{
    struct strings query = {0};
    s3_parameter(session->arena, &query, "response-content-type", type);
    s3_parameter(session->arena, &query, "response-content-disposition", disposition);
    return s3_sign_url(&bucket_of(session)->client, session->arena,
                       cdn_url != NULL ? cdn_url : session->settings->s3_cdn_url, key, query,
                       lifetime);
}

/* Old versions are left alone: an operator may keep them on purpose, to undo a deletion. */
static const struct error *remove_object(const struct blob_session *session, const char *key)
{
    struct bucket *bucket = bucket_of(session);
    disk_cache_evict(bucket->disk_cache, key);
    struct fetched response;
    TRY(send_call(session, &(struct s3_call){.method = "DELETE", .key = key}, &response));
    if (string_equals(fetched_header(&response, "x-amz-delete-marker"), "true") &&
        !atomic_exchange(&bucket->has_warned_of_versions, true)) {
        log_warning("the bucket %s has versioning, so it keeps deleted files unless a lifecycle "
                    "rule expires noncurrent versions",
                    session->settings->s3_bucket);
    }
    return NULL;
}

static struct s3_call call_for_list(struct arena *arena, const char *prefix)
{
    struct s3_call call = {.method = "GET", .result = "ListBucketResult"};
    s3_parameter(arena, &call.query, "list-type", "2");
    s3_parameter(arena, &call.query, "encoding-type", "url");
    if (prefix != NULL) {
        s3_parameter(arena, &call.query, "prefix", prefix);
    }
    return call;
}

/* In the keys of a bucket listing, "+" stands for a space. */
static const char *decode_key(struct arena *arena, const char *encoded)
{
    char *spaced = arena_copy(arena, encoded);
    for (char *plus = strchr(spaced, '+'); plus != NULL; plus = strchr(plus, '+')) {
        *plus = ' ';
    }
    struct text key;
    percent_decode(arena, text_of(spaced), &key);
    return key.bytes;
}

static bool is_listed(const char *key, const char *prefix)
{
    return prefix != NULL ? text_starts_with(text_of(key), prefix)
                          : !storage_key_is_under(key, STAGING_AREA);
}

/* Returns the last key of the page, or NULL if it has none. */
static const char *add_page(struct arena *arena, struct text page, const char *prefix,
                            struct blob_list *list)
{
    const char *last = NULL;
    for (const char *key = s3_element(arena, &page, "Key"); key != NULL;
         key = s3_element(arena, &page, "Key")) {
        int64_t size = 0;
        text_to_integer(text_of(s3_element(arena, &page, "Size")), &size);
        last = decode_key(arena, key);
        if (is_listed(last, prefix)) {
            blob_list_add(arena, list, last, size);
        }
    }
    return last;
}

/* Lists the keys that start with `prefix`, or for NULL all that are outside the staging area.
 *
 * A page can be empty and still have a successor, as when it covers only delete markers, so the
 * continuation token leads the way. The last key serves for a service that gives no token. */
static const struct error *list_by_prefix(const struct blob_session *session, const char *prefix,
                                          struct blob_list *list)
{
    struct arena *arena = session->arena;
    struct s3_call call = call_for_list(arena, prefix);
    for (const char *previous = NULL;;) {
        struct fetched response;
        TRY(send_call(session, &call, &response));
        const char *last = add_page(arena, response.body, prefix, list);
        if (text_find(response.body, TEXT("<IsTruncated>true")) == TEXT_NOT_FOUND) {
            return NULL;
        }
        const char *token = s3_element(arena, &response.body, "NextContinuationToken");
        bool has_token = text_of(token).length > 0;
        const char *position = has_token ? token : last;
        if (position == NULL || string_equals(position, previous)) {
            return error_fault(arena, ERROR_UNAVAILABLE,
                               "S3's listing of the bucket %s does not advance to its next page",
                               session->settings->s3_bucket);
        }
        call = call_for_list(arena, prefix);
        s3_parameter(arena, &call.query, has_token ? "continuation-token" : "start-after",
                     position);
        previous = position;
    }
}

static const struct error *list(const struct blob_session *session, struct blob_list *list)
{
    return list_by_prefix(session, NULL, list);
}

/* The check lists the bucket, because a failed HEAD has no body that says why it failed. */
static const struct error *check(const struct blob_session *session)
{
    TRY(require_bucket_pool(session));
    struct s3_call call = call_for_list(session->arena, NULL);
    s3_parameter(session->arena, &call.query, "max-keys", "1");
    return send_call(session, &call, &(struct fetched){0});
}

static const struct error *prune(const struct blob_session *session)
{
    return s3_upload_prune(&bucket_of(session)->client, session);
}

static void interrupt(struct blob_store *blobs)
{
    struct bucket *bucket = (struct bucket *)blobs;
    pump_interrupt(bucket->pump);
    fetcher_interrupt(bucket->client.fetcher);
}

const struct error *blobs_in_bucket(struct arena *arena, const struct settings *settings,
                                    struct blob_store **blobs)
{
    struct bucket *bucket = ARENA_NEW(arena, struct bucket);
    bucket->blobs = (struct blob_store){
        .put = put,
        .describe = describe,
        .read = read_head,
        .scan = scan,
        .open = open_source,
        .remove = remove_object,
        .list = list,
        .list_staged = list_by_prefix,
        .check = check,
        .sign_url = sign_url,
        .prune = prune,
        .interrupt = interrupt,
    };
    bucket->client.settings = settings;
    bucket->client.fetcher = fetcher_new(arena, settings->outbound_ca_file);
    *blobs = &bucket->blobs;
    TRY(s3_provider_start(arena, settings, &bucket->client.provider));
    TRY(pump_start(arena, settings->outbound_ca_file, &bucket->pump));
    return disk_cache_start(arena, arena_format(arena, "%s/cache", settings->data),
                            settings->s3_cache_size, &bucket->disk_cache);
}
