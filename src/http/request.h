/* A request, as guards and handlers see it. */
#pragma once

#include "blob/spool.h"
#include "http/response.h"
#include "route/router.h"

/* The request headers that anything reads. */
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
    HEADER_AUTHORIZATION,
    HEADER_COOKIE,
    HEADER_X_CSRF_TOKEN,
    HEADER_X_API_KEY,
    HEADER_X_FORWARDED_FOR,
    HEADER_IDEMPOTENCY_KEY,
    HEADER_SEC_PURPOSE,
    HEADER_PURPOSE,
    HEADER_COUNT,
};

/* A file from a multipart body. */
struct upload {
    struct upload *next;
    const struct field *field;
    const char *file_name; /* valid UTF-8, without a folder */
    struct spool *spool;
    bool is_cut;
};

/* Each kind of caller has memory budgets of its own, so that none can use up another's. */
enum caller_class {
    CALLER_STRANGER,
    CALLER_MEMBER,  /* anyone may be able to register */
    CALLER_TRUSTED, /* staff, and holders of a client key */
    CALLER_CLASS_COUNT
};

struct request {
    struct task task;
    const struct pipeline *pipeline;
    enum method method; /* GET for HEAD too */
    bool is_head;
    struct text path;                  /* percent-encoded, without the path of public_url */
    struct text query;                 /* percent-encoded */
    const char *headers[HEADER_COUNT]; /* repeated ones are joined */
    const char *country_header;        /* the value of the one that the setting names */
    struct address peer; /* the other end of the socket; the client is task.actor.address */

    const struct route *route; /* never NULL: a request that matches none gets a stand-in */
    struct match match;

    /* Set by the guards. */
    const struct client *client;
    const struct error *bad_credential; /* why the client key is no good */
    const struct session *session;
    const struct user *user; /* the session's, unless it may only change its password */
    const struct package_token *token;
    int64_t token_revoked_at;        /* if the one that was sent is revoked */
    const struct error *bad_session; /* why the bearer token or the cookie is no good */
    bool awaits_csrf_field;
    enum caller_class caller_class;

    int64_t arrived_at; /* moves with the clock if that is set back while the request waits */
    /* A handler that sets this and gives error_would_wait is run again after so long, and holds no
     * thread meanwhile. */
    int64_t hold;
    const char *awaited; /* the topic that ends the hold early; see request_wait_for() */
    unsigned wait_count;

    json_t *input;  /* the fields as they came */
    json_t *fields; /* the fields once checked */
    struct upload *uploads;

    struct response response;
    bool is_for_cache; /* the response is for everyone, so it must take nothing from this caller */
    bool shows_result; /* see struct page */
    const char *way_back; /* a path that the page of an error offers in place of the home page */

    /* If set, called once the response has been sent in full or has broken off; and again on a
     * worker if it would wait. */
    const struct error *(*after_sending)(struct request *request, bool was_complete);
    void *after_sending_context;
};

/* The 503 for a request that the server has no room for at the moment. */
extern const struct error error_busy;

/* Files a header that the server has read, if it is one that anything reads. */
void request_add_header(struct request *request, struct text name, struct text value);

/* The path and the headers lie in the server's memory, which goes when the response ends. For a
 * request that lives on, this copies what its events need and forgets the rest. */
void request_detach(struct request *request);

/* For a handler that needs what another request has: returns the error that runs it again once
 * waiters_wake_one() is called for `topic`. In case that happens on another node, it is also run
 * again after a pause that grows to a second. A request that keeps losing gets error_busy. */
const struct error *request_wait_for(struct request *request, const char *topic) MUST_CHECK;

/* The decoded path parameter `name`; empty unless it is valid UTF-8. */
const char *request_parameter(const struct request *request, const char *name);

/* The path parameter `name` as a positive number; 0, which is no row's id, if it is not one. */
int64_t request_parameter_id(const struct request *request, const char *name);

/* The file sent in the field `name`, or NULL. */
const struct upload *request_upload(const struct request *request, const char *name);

/* Whether the request came to a route's page, not to its path in the API. */
bool request_is_page(const struct request *request);

/* Whether the Accept header names this type. */
bool request_accepts(const struct request *request, const char *type);

/* Sends the browser to a path of the site. The URL is relative, so it works under any host name. */
void request_redirect(struct request *request, const char *path);
