/* Requests to a bucket, signed with AWS Signature Version 4.
 *
 * libcurl can sign requests too, but it cannot presign a URL, and version 7.88 signs a query as it
 * is written instead of in canonical form. */
#pragma once

#include "config/settings.h"
#include "net/fetch.h"

enum {
    S3_NOT_FOUND = 404
};

struct s3_call {
    const char *method;
    const char *key;        /* NULL for the bucket itself */
    struct strings query;   /* from s3_parameter(), in any order */
    struct strings headers; /* extra headers, which are not signed */
    struct text body;
    const struct file_range *file;
    const char *file_sha256;
    struct sink sink;
};

/* Adds "name=value", encoded, to a query. */
void s3_parameter(struct arena *arena, struct strings *query, const char *name, const char *value);

/* Builds the HTTP request for a call, signed with the current time. */
struct fetch s3_sign(struct arena *arena, const struct settings *settings,
                     const struct s3_call *call);

/* A presigned URL with which anyone can GET the key for `lifetime`. It points to `cdn_url`, or to
 * S3 if that is NULL. */
const char *s3_sign_url(struct arena *arena, const struct settings *settings, const char *cdn_url,
                        const char *key, struct strings query, int64_t lifetime);

/* Makes the call, retries after a transient failure, and turns any status but a success into an
 * error. A missing key gives the kind ERROR_NOT_FOUND. */
const struct error *s3_send(struct fetcher *fetcher, struct arena *arena,
                            const struct settings *settings, const struct s3_call *call,
                            struct fetched *response) MUST_CHECK;

/* The text of the next element `name` in `*xml`, which moves past it; NULL if there is none. */
const char *s3_element(struct arena *arena, struct text *xml, const char *name);
