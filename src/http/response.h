/* A response, before the server sends it. It borrows its strings, which must outlive the request.
 */
#pragma once

#include "base/text/buffer.h"
#include "base/text/json.h"
#include "core/blobs.h"

enum status {
    STATUS_OK = 200,
    STATUS_CREATED = 201,
    STATUS_NO_CONTENT = 204,
    STATUS_PARTIAL_CONTENT = 206,
    STATUS_MOVED_PERMANENTLY = 301,
    STATUS_FOUND = 302,
    STATUS_SEE_OTHER = 303,
    STATUS_NOT_MODIFIED = 304,
    STATUS_BAD_REQUEST = 400,
    STATUS_UNAUTHORIZED = 401,
    STATUS_FORBIDDEN = 403,
    STATUS_NOT_FOUND = 404,
    STATUS_METHOD_NOT_ALLOWED = 405,
    STATUS_CONFLICT = 409,
    STATUS_PRECONDITION_FAILED = 412,
    STATUS_CONTENT_TOO_LARGE = 413,
    STATUS_URI_TOO_LONG = 414,
    STATUS_UNSUPPORTED_MEDIA_TYPE = 415,
    STATUS_RANGE_NOT_SATISFIABLE = 416,
    STATUS_UNPROCESSABLE_CONTENT = 422,
    STATUS_LOCKED = 423,
    STATUS_TOO_MANY_REQUESTS = 429,
    STATUS_HEADERS_TOO_LARGE = 431,
    STATUS_INTERNAL_SERVER_ERROR = 500,
    STATUS_SERVICE_UNAVAILABLE = 503,
    STATUS_INSUFFICIENT_STORAGE = 507,
};

struct header {
    struct header *next;
    const char *name;
    const char *value;
};

enum response_body {
    BODY_BYTES,
    BODY_FILE,     /* `extent` of `source`, which the server closes */
    BODY_STREAM,   /* the same, from a bucket */
    BODY_PARTS,    /* `extent` of `parts`; the server opens their files in turn, as `source` */
    BODY_OMITTED,  /* for HEAD and 304: only the length of `extent` is sent */
    BODY_SHARED,   /* all of the response is in `shared` */
    BODY_PRODUCED, /* made piece by piece, as the client takes it */
};

/* One of the parts that a body is joined from: some bytes, and then all of a stored file. */
struct body_part {
    const struct body_part *next;
    struct text bytes;
    const struct blob *blob; /* NULL if the part has only bytes */
};

/* Makes a body of any length in constant memory. */
struct producer {
    /* Adds the next piece, on a worker. The task's arena lasts only until the piece is sent. Adding
     * nothing ends the body; an error breaks it off, which the client can tell. */
    const struct error *(*produce)(struct task *task, void *context, struct buffer *piece);
    void *context;
};

/* A response that is ready for the wire, but for the lines that differ each time it is sent. */
struct shared_response {
    struct text head;
    struct text body;
};

struct response {
    struct arena *arena;
    enum status status; /* 0 until there is a response */
    enum response_body body;
    struct header *headers;
    /* Further headers, from response_write_headers(). They must include the security headers. */
    struct text written_headers;
    struct text bytes;
    struct blob_source source;
    struct extent extent;
    const struct body_part *parts;
    const struct shared_response *shared;
    struct producer producer;
};

/* Returns the value of a header, or NULL. */
const char *response_header(const struct response *response, const char *name);

/* Sets a header, in place of any with that name. */
void response_set_header(struct response *response, const char *name, const char *value);
void response_set_number(struct response *response, const char *name, int64_t value);

/* Sets a header unless the response has one with that name. */
void response_set_default_header(struct response *response, const char *name, const char *value);

/* Adds a Set-Cookie header, in place of any for the same cookie. */
void response_set_cookie(struct response *response, const char *cookie);

/* Adds `request_header` to Vary. */
void response_vary_by(struct response *response, const char *request_header);

/* Each of these sets the status and the body. */
void response_with_bytes(struct response *response, enum status status, const char *type,
                         struct text bytes);
void response_with_json(struct response *response, enum status status, const json_t *value);

void response_with_producer(struct response *response, const char *type, struct producer producer);

/* Whether the response has a stored file open, as its `source`. */
bool response_has_source(const struct response *response);

/* Closes the response's stored file, if it has one open. */
void response_close_source(struct response *response);

/* Discards a response that will not be sent, and closes its file. */
void response_withdraw(struct response *response);

/* Builds a finished response of bytes once, in `arena`, to be sent any number of times from any
 * thread. The body is copied unless that is the response's own arena. Returns NULL if a header
 * cannot be sent. */
const struct shared_response *response_share(struct arena *arena, const struct response *response);

/* Sets the headers that the head of a shared response has, except its length. */
void response_set_headers_of(struct response *response, struct text head);

/* Returns the lines of the response's headers. They are empty if a header cannot be sent. */
struct text response_write_headers(const struct response *response);
