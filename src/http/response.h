/* A reply, before the server sends it. It borrows its strings, which must outlive the request. */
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
    STATUS_UNSUPPORTED_MEDIA_TYPE = 415,
    STATUS_RANGE_NOT_SATISFIABLE = 416,
    STATUS_UNPROCESSABLE_CONTENT = 422,
    STATUS_TOO_MANY_REQUESTS = 429,
    STATUS_INTERNAL_SERVER_ERROR = 500,
    STATUS_SERVICE_UNAVAILABLE = 503,
    STATUS_INSUFFICIENT_STORAGE = 507,
};

struct header {
    struct header *next;
    const char *name;
    const char *value;
};

enum reply_body {
    BODY_BYTES,
    BODY_FILE,     /* `extent` of `source`, which the server closes */
    BODY_STREAM,   /* the same, from a bucket */
    BODY_OMITTED,  /* for HEAD and 304: only the length of `extent` is sent */
    BODY_SHARED,   /* all of the reply is in `shared` */
    BODY_PRODUCED, /* made piece by piece, as the client takes it */
};

/* Makes a body of any length in constant memory. */
struct producer {
    /* Adds the next piece, on a worker. The task's arena lasts only until the piece is sent. Adding
     * nothing ends the body; an error breaks it off, which the client can tell. */
    const struct error *(*produce)(struct task *task, void *context, struct buffer *piece);
    void *context;
};

struct reply {
    struct arena *arena;
    enum status status; /* 0 until there is a reply */
    enum reply_body body;
    struct header *headers;
    struct text bytes;
    struct blob_source source;
    struct extent extent;
    const struct shared_reply *shared;
    struct producer producer;
};

/* Sets a header, in place of any with that name. */
void reply_set_header(struct reply *reply, const char *name, const char *value);
void reply_set_number(struct reply *reply, const char *name, int64_t value);

/* Sets a header unless the reply has one with that name. */
void reply_suggest_header(struct reply *reply, const char *name, const char *value);

/* Adds a Set-Cookie header, in place of any for the same cookie. */
void reply_set_cookie(struct reply *reply, const char *cookie);

/* Adds `request_header` to Vary. */
void reply_vary_by(struct reply *reply, const char *request_header);

/* Set the status and the body. */
void reply_with_bytes(struct reply *reply, enum status status, const char *type, struct text bytes);
void reply_with_json(struct reply *reply, enum status status, const json_t *value);

void reply_with_producer(struct reply *reply, const char *type, struct producer producer);

/* Takes back a reply that will not be sent, and closes its file. */
void reply_withdraw(struct reply *reply);

/* Builds a finished reply of bytes once, to be sent any number of times from any thread without
 * copying. It goes with the reply's arena. NULL if it cannot be built. */
const struct shared_reply *reply_share(const struct reply *reply);

/* About how much memory a shared reply takes outside its arena. */
enum {
    SHARED_REPLY_WEIGHT = 2560
};
