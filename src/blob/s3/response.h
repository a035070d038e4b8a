/* Reads S3's responses: the elements of their XML, and what an error code means. */
#pragma once

#include "blob/s3/credentials.h"

enum {
    S3_BAD_REQUEST = 400,
    S3_FORBIDDEN = 403,
    S3_NOT_FOUND = 404,
    S3_BAD_RANGE = 416,
    S3_NOT_IMPLEMENTED = 501,
};

/* The text of the next element `name` in `*xml`, which moves past it; NULL if there is none. */
const char *s3_element(struct arena *arena, struct text *xml, const char *name);

/* Whether `xml` has the start tag of an element `name`, with or without attributes. */
bool s3_has_element(struct arena *arena, struct text xml, const char *name);

enum s3_failure_kind {
    S3_PERMANENT,
    S3_TRANSIENT,
    S3_BAD_CREDENTIALS, /* fresh credentials may be accepted */
};

struct s3_failure {
    enum s3_failure_kind kind;
    const char *code;          /* NULL if the response has none */
    const struct error *error; /* with S3's own message, and the setting to check */
};

/* Judges an error response by its code, and by its status if the code is unknown. The error never
 * repeats the `credentials` that signed the request. */
struct s3_failure s3_read_failure(struct arena *arena, const struct settings *settings,
                                  const struct s3_credentials *credentials, int status,
                                  struct text body);
