/* Requests to a bucket, signed with AWS Signature Version 4.
 *
 * libcurl can sign requests too, but it cannot presign a URL, and version 7.88 signs a query as it
 * is written instead of in canonical form. */
#pragma once

#include "blob/s3/response.h"
#include "net/fetch.h"

enum {
    /* The attempts at a call that S3 answers with a transient error. The pauses between them add
     * up to about 5 s for a read, which a visitor waits for, and to about 40 s for a write, whose
     * failure wastes a whole upload. */
    S3_MAX_READ_ATTEMPTS = 7,
    S3_MAX_WRITE_ATTEMPTS = 10,
};

/* What every request to the bucket needs. Any thread may use it. */
struct s3_client {
    const struct settings *settings;
    struct fetcher *fetcher;
    struct s3_provider *provider;
};

struct s3_call {
    const char *method;
    const char *key;        /* NULL for the bucket itself */
    struct strings query;   /* from s3_parameter(), in any order */
    struct strings headers; /* extra headers, which are not signed */
    struct text body;
    const struct file_range *file;
    const char *file_sha256;
    const char *file_md5;    /* in base64 */
    const char *copy_source; /* "/bucket/key", encoded: the object to take in place of a body */
    struct sink sink;
    const char *result; /* if set, a success counts only if its XML has this element */
    bool is_slow;       /* S3 may work on it for minutes before it answers */
};

/* Adds "name=value", encoded, to a query. */
void s3_parameter(struct arena *arena, struct strings *query, const char *name, const char *value);

/* Builds the HTTP request for a call, signed with the current time. */
struct fetch s3_sign(struct arena *arena, const struct settings *settings,
                     const struct s3_credentials *credentials, const struct s3_call *call);

/* A presigned URL with which anyone can GET the key for `lifetime`, or until the credentials
 * expire. It points to `cdn_url`, or to S3 if that is NULL. Returns NULL if the credentials have
 * expired already. It does not block. */
const char *s3_sign_url(const struct s3_client *client, struct arena *arena, const char *cdn_url,
                        const char *key, struct strings query, int64_t lifetime);

/* Like s3_read_failure(), but asks for fresh credentials if S3 refused `credentials`. The kind is
 * then S3_TRANSIENT if there is a way to get them. It does not block. */
struct s3_failure s3_handle_failure(const struct s3_client *client, struct arena *arena,
                                    const struct s3_credentials *credentials, int status,
                                    struct text body);

/* Makes the call, retries after a transient failure, and turns any status but a success into an
 * error. A missing key gives the kind ERROR_NOT_FOUND. */
const struct error *s3_send(const struct s3_client *client, struct arena *arena,
                            const struct s3_call *call, struct fetched *response) MUST_CHECK;
