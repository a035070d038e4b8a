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
    MAX_UNANSWERED_ATTEMPTS = 4, /* few, so that an outage does not tie up the workers */
    STALL_TIMEOUT = 20 * SECOND,
    SLOW_STALL_TIMEOUT = 5 * MINUTE,
    SLOW_TIMEOUT = 30 * MINUTE,
};

/* What signing a request and presigning a URL have in common. */
struct signing {
    struct arena *arena;
    const struct s3_credentials *credentials;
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
                                    const struct s3_credentials *credentials, const char *key)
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
        .credentials = credentials,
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
    struct text key = text_of(arena_format(arena, "AWS4%s", signing->credentials->secret_key));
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

struct signed_headers {
    struct strings names;
    struct strings lines;
};

/* Headers must be added in the order of their names. A NULL value adds none. */
static void add_signed(struct arena *arena, struct signed_headers *headers, const char *name,
                       const char *value)
{
    if (value != NULL) {
        strings_add(arena, &headers->names, name);
        strings_add(arena, &headers->lines, arena_format(arena, "%s:%s", name, value));
    }
}

struct fetch s3_sign(struct arena *arena, const struct settings *settings,
                     const struct s3_credentials *credentials, const struct s3_call *call)
{
    struct signing signing = begin_signing(arena, settings, credentials, call->key);
    const char *query = sorted_query(arena, call->query);
    const char *content_hash =
        call->file != NULL ? call->file_sha256 : crypto_sha256_hex(arena, call->body);
    struct signed_headers covered = {0};
    add_signed(arena, &covered, "content-md5", call->file_md5);
    add_signed(arena, &covered, "host", signing.host);
    add_signed(arena, &covered, "x-amz-content-sha256", content_hash);
    add_signed(arena, &covered, "x-amz-copy-source", call->copy_source);
    add_signed(arena, &covered, "x-amz-date", signing.timestamp);
    add_signed(arena, &covered, "x-amz-security-token", credentials->session_token);
    const char *signed_names = strings_join(arena, covered.names, ";");
    const char *lines = strings_join(arena, covered.lines, "\n");
    const char *canonical = arena_format(arena, "%s\n%s\n%s\n%s\n\n%s\n%s", call->method,
                                         signing.path, query, lines, signed_names, content_hash);
    struct strings headers = covered.lines;
    strings_add(arena, &headers,
                arena_format(arena,
                             "Authorization: " ALGORITHM
                             " Credential=%s/%s, SignedHeaders=%s, Signature=%s",
                             credentials->access_key, signing.scope, signed_names,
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
        .timeout = call->is_slow ? SLOW_TIMEOUT : 0,
        .stall_timeout = call->is_slow ? SLOW_STALL_TIMEOUT : STALL_TIMEOUT,
    };
}

const char *s3_sign_url(const struct s3_client *client, struct arena *arena, const char *cdn_url,
                        const char *key, struct strings query, int64_t lifetime)
{
    struct s3_credentials credentials = s3_provider_current(client->provider, arena);
    int64_t time_left = credentials.expires_at - clock_now();
    if (time_left < SECOND) {
        return NULL;
    }
    struct signing signing = begin_signing(arena, client->settings, &credentials, key);
    if (credentials.session_token != NULL) {
        s3_parameter(arena, &query, "X-Amz-Security-Token", credentials.session_token);
    }
    s3_parameter(arena, &query, "X-Amz-Algorithm", ALGORITHM);
    s3_parameter(arena, &query, "X-Amz-Credential",
                 arena_format(arena, "%s/%s", credentials.access_key, signing.scope));
    s3_parameter(arena, &query, "X-Amz-Date", signing.timestamp);
    s3_parameter(arena, &query, "X-Amz-Expires",
                 arena_format(arena, "%" PRId64, MINIMUM(lifetime, time_left) / SECOND));
    s3_parameter(arena, &query, "X-Amz-SignedHeaders", "host");
    const char *written = sorted_query(arena, query);
    const char *canonical = arena_format(arena, "GET\n%s\n%s\nhost:%s\n\nhost\nUNSIGNED-PAYLOAD",
                                         signing.path, written, signing.host);
    return arena_format(arena, "%s%s?%s&X-Amz-Signature=%s",
                        cdn_url != NULL ? cdn_url : signing.origin, signing.path, written,
                        signature_of(&signing, canonical));
}

struct s3_failure s3_handle_failure(const struct s3_client *client, struct arena *arena,
                                    const struct s3_credentials *credentials, int status,
                                    struct text body)
{
    struct s3_failure failure = s3_read_failure(arena, client->settings, credentials, status, body);
    if (failure.kind == S3_BAD_CREDENTIALS && s3_provider_reject(client->provider, credentials)) {
        failure.kind = S3_TRANSIENT;
    }
    return failure;
}

static int attempts_for(const struct s3_call *call)
{
    bool is_write = string_equals(call->method, "PUT") || string_equals(call->method, "POST");
    return is_write ? S3_MAX_WRITE_ATTEMPTS : S3_MAX_READ_ATTEMPTS;
}

/* The attempts that a call has left, for each kind of transient failure. */
struct attempts {
    int refused;
    int unanswered;
};

static const struct error *send_once(const struct s3_client *client, struct arena *arena,
                                     const struct s3_call *call, struct fetched *response,
                                     struct attempts *left, bool *may_retry)
{
    struct s3_credentials credentials = s3_provider_current(client->provider, arena);
    struct fetch fetch = s3_sign(arena, client->settings, &credentials, call);
    const struct error *error = fetch_run(client->fetcher, arena, &fetch, response);
    bool is_success = status_is_success(response->status);
    if (is_success && call->sink.take != NULL) {
        /* If the sink has received only part of the body, the caller alone knows how to resume. */
        return error;
    }
    /* S3 may refuse an upload and hang up while it is still being sent. Its answer then says more
     * than the broken connection does. */
    bool has_error_document = s3_has_element(arena, response->body, "Error");
    if (error != NULL && !has_error_document) {
        *may_retry = error->kind == ERROR_UNAVAILABLE && --left->unanswered > 0;
        return error_because(arena, error, "%s: %s",
                             response->status == 0 ? "S3 cannot be reached; check s3_endpoint"
                                                   : "S3's response broke off",
                             error_explain(error));
    }
    if (is_success && !has_error_document) {
        if (call->result == NULL || s3_has_element(arena, response->body, call->result)) {
            return NULL;
        }
        *may_retry = --left->unanswered > 0;
        return error_fault(
            arena, ERROR_UNAVAILABLE,
            "the response for the bucket %s has no %s; check s3_endpoint and s3_path_style",
            client->settings->s3_bucket, call->result);
    }
    struct s3_failure failure =
        s3_handle_failure(client, arena, &credentials, response->status, response->body);
    if (response->status == S3_NOT_FOUND && call->key != NULL &&
        (failure.code == NULL || string_equals(failure.code, "NoSuchKey"))) {
        return blobs_missing(arena, call->key);
    }
    *may_retry = failure.kind == S3_TRANSIENT && --left->refused > 0;
    return failure.error;
}

const struct error *s3_send(const struct s3_client *client, struct arena *arena,
                            const struct s3_call *call, struct fetched *response)
{
    struct attempts left = {.refused = attempts_for(call), .unanswered = MAX_UNANSWERED_ATTEMPTS};
    for (int attempt = 1;; attempt++) {
        bool may_retry = false;
        const struct error *error = send_once(client, arena, call, response, &left, &may_retry);
        if (!may_retry || !fetcher_sleep(client->fetcher, fetch_backoff(attempt))) {
            return error;
        }
    }
}
