/* Requests to a bucket, signed with AWS Signature Version 4.
 *
 * libcurl can sign too, but not a URL to give away; and 7.88 signs a query as it is written. */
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
    struct strings headers; /* further ones, which are not signed */
    struct text body;
    const struct file_stretch *file;
    const char *file_sha256;
    struct sink sink;
};

/* Adds "name=value", encoded, to a query. */
void s3_parameter(struct arena *arena, struct strings *query, const char *name, const char *value);

/* The request for a call. It is signed for the present moment. */
struct fetch s3_sign(struct arena *arena, const struct settings *settings,
                     const struct s3_call *call);

/* A URL with which anyone can GET the key for `lifetime`: at `cdn_url`, or for NULL at S3. */
const char *s3_sign_url(struct arena *arena, const struct settings *settings, const char *cdn_url,
                        const char *key, struct strings query, int64_t lifetime);

/* Makes the call, again after a passing failure, and turns any status but a success into an error.
 * A missing key gives the kind ERROR_NOT_FOUND. */
const struct error *s3_send(struct fetcher *fetcher, struct arena *arena,
                            const struct settings *settings, const struct s3_call *call,
                            struct fetched *response) MUST_CHECK;

/* The text of the next element `name` in `*xml`, which moves past it; NULL if there is none. */
const char *s3_element(struct arena *arena, struct text *xml, const char *name);
