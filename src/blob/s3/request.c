#include "blob/s3/request.h"

#include "base/clock.h"
#include "base/text/encoding.h"
#include "base/text/url.h"
#include "blob/store.h"

#include <inttypes.h>
#include <stdlib.h>
#include <time.h>

#define ALGORITHM "AWS4-HMAC-SHA256"

enum {
    MAX_ATTEMPTS = 4,
    FIRST_RETRY_PAUSE = 100
};

/* What signing a request and presigning a URL have in common. */
struct signing {
    struct arena *arena;
    const struct settings *settings;
    const char *origin;
    const char *host;
    const char *path;
    const char *timestamp; /* 20260131T093000Z */
    const char *scope;
};

void s3_parameter(struct arena *arena, struct strings *query, const char *name, const char *value)
{
    strings_add(arena, query,
                arena_format(arena, "%s=%s", name, percent_encode(arena, text_of(value), "")));
}

/* S3 checks the timestamp against its own clock, so this reads the current time: a task's time may
 * be as old as a long upload. */
static struct signing begin_signing(struct arena *arena, const struct settings *settings,
                                    const char *key)
{
    const char *endpoint =
        settings->s3_endpoint != NULL
            ? settings->s3_endpoint
            : arena_format(arena, "https://s3.%s.amazonaws.com", settings->s3_region);
    struct url url = {0};
    url_parse(text_of(endpoint), &url);
    const char *bucket = settings->s3_bucket;
    bool is_in_path = settings->s3_path_style;
    int64_t now = time(NULL) * SECOND;
    struct signing signing = {
        .arena = arena,
        .settings = settings,
        .host = arena_format(arena, "%s%s%.*s", is_in_path ? "" : bucket, is_in_path ? "" : ".",
                             TEXT_FORMAT(url.authority)),
        .path = arena_format(arena, "%.*s/%s%s%s", TEXT_FORMAT(url.path), is_in_path ? bucket : "",
                             is_in_path ? "/" : "", percent_encode(arena, text_of(key), "/")),
        .timestamp = arena_copy(arena, time_format(now, "%Y%m%dT%H%M%SZ").string),
        .scope = arena_format(arena, "%s/%s/s3/aws4_request", time_format(now, "%Y%m%d").string,
                              settings->s3_region),
    };
    signing.origin = arena_format(arena, "%s://%s", url.is_https ? "https" : "http", signing.host);
    return signing;
}

static int compare_strings(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

static const char *sorted_query(struct arena *arena, struct strings query)
{
    if (query.count > 1) {
        qsort(query.items, query.count, sizeof *query.items, compare_strings);
    }
    return strings_join(arena, query, "&");
}

static const char *signature_of(const struct signing *signing, const char *canonical_request)
{
    struct arena *arena = signing->arena;
    struct text key = text_of(arena_format(arena, "AWS4%s", signing->settings->s3_secret_key));
    struct digest digest;
    for (struct text scope = text_of(signing->scope); scope.length > 0;
         key = digest_text(&digest)) {
        digest = crypto_hmac_with(key, text_cut(&scope, '/'));
    }
    const char *message =
        arena_format(arena, ALGORITHM "\n%s\n%s\n%s", signing->timestamp, signing->scope,
                     crypto_sha256_hex(arena, text_of(canonical_request)));
    struct digest signature = crypto_hmac_with(key, text_of(message));
    return hex_encode(arena, digest_text(&signature));
}

struct fetch s3_sign(struct arena *arena, const struct settings *settings,
                     const struct s3_call *call)
{
    static const char signed_names[] = "host;x-amz-content-sha256;x-amz-date";
    struct signing signing = begin_signing(arena, settings, call->key);
    const char *query = sorted_query(arena, call->query);
    const char *content_hash =
        call->file != NULL ? call->file_sha256 : crypto_sha256_hex(arena, call->body);
    const char *lines = arena_format(arena, "host:%s\nx-amz-content-sha256:%s\nx-amz-date:%s\n",
                                     signing.host, content_hash, signing.timestamp);
    const char *canonical = arena_format(arena, "%s\n%s\n%s\n%s\n%s\n%s", call->method,
                                         signing.path, query, lines, signed_names, content_hash);
    struct strings headers = strings_split(arena, text_of(lines), "\n");
    strings_add(arena, &headers,
                arena_format(arena,
                             "Authorization: " ALGORITHM
                             " Credential=%s/%s, SignedHeaders=%s, Signature=%s",
                             settings->s3_access_key, signing.scope, signed_names,
                             signature_of(&signing, canonical)));
    for (size_t index = 0; index < call->headers.count; index++) {
        strings_add(arena, &headers, call->headers.items[index]);
    }
    /* An empty Content-Type stops libcurl from labelling the body as a form. */
    strings_add(arena, &headers, "Content-Type:");
    return (struct fetch){
        .method = call->method,
        .url = arena_format(arena, "%s%s%s%s", signing.origin, signing.path,
                            *query == '\0' ? "" : "?", query),
        .headers = headers,
        .body = call->body,
        .file = call->file,
        .sink = call->sink,
    };
}

const char *s3_sign_url(struct arena *arena, const struct settings *settings, const char *cdn_url,
                        const char *key, struct strings query, int64_t lifetime)
{
    struct signing signing = begin_signing(arena, settings, key);
    s3_parameter(arena, &query, "X-Amz-Algorithm", ALGORITHM);
    s3_parameter(arena, &query, "X-Amz-Credential",
                 arena_format(arena, "%s/%s", settings->s3_access_key, signing.scope));
    s3_parameter(arena, &query, "X-Amz-Date", signing.timestamp);
    s3_parameter(arena, &query, "X-Amz-Expires",
                 arena_format(arena, "%" PRId64, lifetime / SECOND));
    s3_parameter(arena, &query, "X-Amz-SignedHeaders", "host");
    const char *written = sorted_query(arena, query);
    const char *canonical = arena_format(arena, "GET\n%s\n%s\nhost:%s\n\nhost\nUNSIGNED-PAYLOAD",
                                         signing.path, written, signing.host);
    return arena_format(arena, "%s%s?%s&X-Amz-Signature=%s",
                        cdn_url != NULL ? cdn_url : signing.origin, signing.path, written,
                        signature_of(&signing, canonical));
}

const char *s3_element(struct arena *arena, struct text *xml, const char *name)
{
    struct text tag = text_of(arena_format(arena, "<%s>", name));
    size_t start = text_find(*xml, tag);
    if (start == TEXT_NOT_FOUND) {
        return NULL;
    }
    *xml = text_skip(*xml, start + tag.length);
    return text_copy(arena, text_cut(xml, '<'));
}

static const char *setting_to_check(const char *code)
{
    static const char *const hints[][2] = {
        {"NoSuchBucket", "s3_bucket"},
        {"InvalidBucketName", "s3_bucket"},
        {"InvalidAccessKeyId", "s3_access_key"},
        {"SignatureDoesNotMatch", "s3_secret_key"},
        {"AuthorizationHeaderMalformed", "s3_region"},
        {"PermanentRedirect", "s3_region"},
        {"AccessDenied", "the rights of s3_access_key"},
        {"RequestTimeTooSkewed", "this machine's clock"},
    };
    for (size_t index = 0; index < COUNT_OF(hints); index++) {
        if (string_equals(code, hints[index][0])) {
            return hints[index][1];
        }
    }
    return "s3_endpoint";
}

/* Completing an upload can fail after its 200 has been sent; the body then says so. */
static const struct error *check_response(struct arena *arena, const struct settings *settings,
                                          const struct s3_call *call,
                                          const struct fetched *response)
{
    if (status_is_success(response->status) &&
        text_find(response->body, TEXT("<Error>")) == TEXT_NOT_FOUND) {
        return NULL;
    }
    struct text xml = response->body;
    const char *code = s3_element(arena, &xml, "Code");
    if (response->status == S3_NOT_FOUND && call->key != NULL &&
        (code == NULL || string_equals(code, "NoSuchKey"))) {
        return blobs_missing(arena, call->key);
    }
    return error_fault(arena, ERROR_UNAVAILABLE, "S3 answered %d %s for the bucket %s; check %s",
                       response->status, text_of(code).bytes, settings->s3_bucket,
                       setting_to_check(code));
}

const struct error *s3_send(struct fetcher *fetcher, struct arena *arena,
                            const struct settings *settings, const struct s3_call *call,
                            struct fetched *response)
{
    for (int attempt = 1;; attempt++) {
        struct fetch fetch = s3_sign(arena, settings, call);
        const struct error *failure = fetch_run(fetcher, arena, &fetch, response);
        bool is_success = status_is_success(response->status);
        if (failure != NULL && is_success && call->sink.take != NULL) {
            /* The sink has received part of the body, so only the caller knows how to resume. */
            return failure;
        }
        const struct error *error = NULL;
        bool is_transient = false;
        if (failure == NULL) {
            error = check_response(arena, settings, call, response);
            is_transient = is_success || status_is_transient(response->status);
        } else {
            error = error_because(arena, failure, "S3 cannot be reached; check s3_endpoint: %s",
                                  error_explain(failure));
            is_transient = failure->kind == ERROR_UNAVAILABLE;
        }
        if (error == NULL || !is_transient || attempt == MAX_ATTEMPTS) {
            return error;
        }
        clock_sleep((int64_t)FIRST_RETRY_PAUSE << (attempt - 1));
    }
}
