/* A request, as guards and handlers see it. */
#pragma once

#include "core/blobs.h"
#include "http/method.h"
#include "http/response.h"

/* The request headers that the server uses. All others are ignored. */
enum request_header {
    HEADER_HOST,
    HEADER_REFERER,
    HEADER_USER_AGENT,
    HEADER_ORIGIN,
    HEADER_RANGE,
    HEADER_IF_RANGE,
    HEADER_IF_MATCH,
    HEADER_IF_NONE_MATCH,
    HEADER_IF_MODIFIED_SINCE,
    HEADER_IF_UNMODIFIED_SINCE,
    HEADER_CONTENT_TYPE,
    HEADER_CONTENT_LENGTH,
    HEADER_CONTENT_ENCODING,
    HEADER_TRANSFER_ENCODING,
    HEADER_ACCEPT,
    HEADER_ACCEPT_ENCODING,
    HEADER_AUTHORIZATION,
    HEADER_COOKIE,
    HEADER_X_CSRF_TOKEN,
    HEADER_X_API_KEY,
    HEADER_X_FORWARDED_FOR,
    HEADER_IDEMPOTENCY_KEY,
    HEADER_SEC_PURPOSE,
    HEADER_PURPOSE,
    HEADER_X_HTTP_METHOD_OVERRIDE,
    HEADER_TUS_RESUMABLE,
    HEADER_UPLOAD_LENGTH,
    HEADER_UPLOAD_OFFSET,
    HEADER_UPLOAD_METADATA,
    HEADER_STRIPE_SIGNATURE,
    HEADER_COUNT,
};

/* A file from a multipart body, or a resumable upload that a field names. */
struct upload {
    struct upload *next;
    const struct field *field;
    const char *file_name; /* valid UTF-8, without a folder */
    struct spool *spool;
    bool is_truncated;
    const struct image_files *image_files; /* what image_store() has made of it; or NULL */
};

/* Each kind of caller has memory budgets of its own, so that none can use up another's. */
enum caller_class {
    CALLER_STRANGER,
    CALLER_MEMBER,  /* anyone may be able to register */
    CALLER_TRUSTED, /* staff, and holders of a client key */
    CALLER_CLASS_COUNT
};

enum {
    MAX_PARAMETERS = 3,
    /* A connection may hold this much of what its client sent outside any budget. */
    FREE_INPUT_SIZE = 4 * KIB
};

/* What the router found for a method and a path. */
struct match {
    const struct mount *mount;              /* NULL if no route has this method and path */
    const struct mount *other;              /* some route that has this path, if any does */
    unsigned methods;                       /* a bit for each method that the path has */
    struct text parameters[MAX_PARAMETERS]; /* still percent-encoded */
};

struct request;

/* Counts and limits the bytes of a response's body. */
struct meter {
    /* The transport sets these. */
    int64_t sent;         /* to the socket; the client may have fewer */
    int64_t last_sent_at; /* the client cannot have had those bytes before this time */
    bool is_damaged;      /* the stored file failed, so they may be wrong */
    /* When `limit` bytes of a file or a stream have been sent and more remain, `raise_limit` is
     * called on a worker. If it leaves the limit as it is, the response breaks off. */
    int64_t limit;
    void (*raise_limit)(struct request *request);
    /* The response is complete only once the client's end has acknowledged its last byte, and not
     * as soon as the kernel has it. */
    bool needs_receipt;
};

/* All but the first group of members are set by higher layers, which also define their types. */
struct request {
    struct task task;
    enum method method;
    bool is_head;
    struct text path;                  /* percent-encoded, without the path of public_url */
    struct text query;                 /* percent-encoded */
    const char *headers[HEADER_COUNT]; /* repeated ones are joined */
    const char *country_header;        /* the value of the header that the setting names */
    size_t head_size;                  /* of the request line and all headers */
    struct address peer; /* the other end of the socket; the client is task.actor.address */
    int64_t arrived_at;  /* moves with the clock if that is set back while the request waits */
    struct response response;

    /* Set by route/. */
    const struct pipeline *pipeline;
    struct exchange *exchange;
    const struct route *route; /* never NULL: a request that matches none gets a stand-in */
    struct match match;
    json_t *input;                 /* the raw fields */
    json_t *fields;                /* the validated fields */
    struct strings unknown_fields; /* the first few names in the body that no field has */
    struct upload *uploads;
    struct text raw_body; /* if the route has a max_raw_body */

    /* Set by guard/. */
    const struct client *client;
    const struct error *bad_client_key; /* why the key that was sent is refused */
    const struct session *session;
    const struct user *user;             /* the session's, unless it may only change its password */
    const struct token_kind *token_kind; /* if the bearer token is of a kind that a feature added */
    const void *token;                   /* that token, if it is valid */
    const void *refused_token;           /* that token, if it is known but no longer valid */
    const struct error *bad_credential;  /* why the bearer token or the cookie is refused */
    bool awaits_csrf_field;
    enum caller_class caller_class;

    /* A handler may set this. It is called once the response has been sent in full or has broken
     * off, and again on a worker if it gives error_needs_worker. */
    const struct error *(*after_sending)(struct request *request, bool was_complete);
    void *after_sending_context;
    struct meter *meter; /* a handler may set this too */
    /* The resumable uploads that the fields name, kept between runs of the handler. */
    struct upload *resumed_uploads;
    void *reader_context; /* for the route's body_reader */
};

static inline bool request_needs_receipt(const struct request *request)
{
    return request->meter != NULL && request->meter->needs_receipt;
}

/* Whether the headers announce a body. */
bool request_has_body(const struct request *request);

/* The value of Content-Length; -1 if the header is absent or is not one number. */
int64_t request_content_length(const struct request *request);

/* Stores a header in the request, if it is one that the server uses. */
void request_add_header(struct request *request, struct text name, struct text value);

/* Whether the Accept header names this type. */
bool request_accepts(const struct request *request, const char *type);

/* Sends the browser to a path of the site. The URL is relative, so it works under any host name. */
void request_redirect(struct request *request, const char *path);
