/* The row that declares a route. It is enforced before its handler runs, and the OpenAPI document
 * is written from it. */
#pragma once

#include "http/response.h"
#include "route/fields.h"
#include "route/shape.h"

struct request;

/* A GET route answers HEAD too. */
enum method {
    GET,
    POST,
    PUT,
    PATCH,
    DELETE,
    OPTIONS,
    METHOD_OTHER
};

/* Zero is no rule, and stops the program at start. */
enum access {
    ACCESS_ANYONE = 1,
    ACCESS_TOKEN_IN_PATH, /* the URL is the credential, and finding the file is what checks it */
    ACCESS_LINKS_KEY,     /* a client key with the scope `links` */
    ACCESS_BY_PACKAGE, /* the package decides, so the handler must ask features/packages/access.h */
    ACCESS_STAFF_OR_CODES_KEY,
    ACCESS_SIGNED_IN,
    ACCESS_STAFF,
    ACCESS_ADMIN,
    ACCESS_ADMIN_OR_METRICS_TOKEN,
};

enum rate {
    RATE_PUBLIC,
    RATE_AUTH,
    RATE_ADMIN,
    RATE_CLIENT,   /* by client key */
    RATE_PUB,      /* only without a package token */
    RATE_REFUSALS, /* only refusals count, as public */
    RATE_EXEMPT,
};

/* Where the handler runs. */
enum pool_kind {
    POOL_WORKER,
    /* On the event thread, and again on a worker if it would wait. So it must change nothing
     * before its last use of storage. */
    POOL_NONE,
    POOL_PASSWORD, /* a few threads of its own, so that hashing cannot starve the rest */
    POOL_UPLOAD,   /* the same for slow writes elsewhere, such as any request with an upload */
    POOL_BUCKET,   /* and for one that turns out to need a bucket */
    POOL_COUNT,
};

/* How results and errors are written. */
enum format {
    DIALECT_JSON,
    DIALECT_ENVELOPE, /* {"status", "message", "data"}, and 422 for invalid input */
    DIALECT_FILE,     /* a file; a 403 is plain text */
    DIALECT_PUB,      /* errors are nested for the pub client, and repeated in WWW-Authenticate */
    DIALECT_OAUTH,    /* {"error", "error_description"} */
};

/* The same operation in a browser. A GET draws its value with the template. Any other method is a
 * form, posted to `path`; a refusal draws the form's page again, with what was typed. */
struct page {
    const char *path;
    const char *template; /* for a form, shows the result at once: for what is shown only once. With
                             `then`, only if the handler asks */
    const char *media_type; /* of the template, if it is not HTML */
    const char *form;       /* the page that has the form, if it is not `path` */
    const char *then; /* where a success leads, if not back to the form; {names} are the result's */
    const char *flash;      /* what the page after a success says */
    bool waits_for_account; /* a visitor's form is sent by itself once they have signed in */
};

#define LOGIN_PAGE "/login"
#define REGISTER_PAGE "/register"
#define ACCOUNT_PAGE "/settings"

/* The fields with which signing in leads back: to the path `next`, or to the form that was being
 * sent there, whose input is `kept`. */
#define RETURN_FIELDS                                                                       \
    {.name = "next", .is_for_pages = true, .help = "For pages only."},                      \
    {                                                                                       \
        .name = "kept", .type = FIELD_TEXT, .is_for_pages = true, .help = "For pages only." \
    }

#define STAFF_CALL .access = ACCESS_STAFF, .rate = RATE_ADMIN
#define ADMIN_CALL .access = ACCESS_ADMIN, .rate = RATE_ADMIN

enum {
    MAX_ALIASES = 1,
    MAX_PARAMETERS = 3
};

struct route {
    enum method method;
    const char *path; /* in the API, if anywhere; segments like {this} are parameters */
    const char *aliases[MAX_ALIASES];
    const char *summary;
    enum access access;
    bool allows_expired_password;
    enum rate rate;
    bool ignores_blocks;
    bool is_cached; /* for all who are not signed in; see app/pages/cache.h */
    const struct error *(*admit)(struct request *request); /* a further guard, before the body */
    enum pool_kind pool;
    const struct field *fields; /* from the query for GET and DELETE, else from the body */
    /* The largest file that a FIELD_FILE takes. The rest of any body is limited by max_body. */
    int64_t (*upload_limit)(const struct settings *settings);
    /* Gives an error, a JSON value or nothing to say; or fills request->response itself. */
    const struct error *(*handle)(struct request *request, json_t **result);
    enum format format;
    bool gives_file;               /* in a format that otherwise gives JSON */
    bool redirects_old_slugs;      /* and answers one with 301 */
    const char *message;           /* of a success in an envelope */
    const struct member *response; /* the shape of the result, unless it has nothing to say */
    enum status status;            /* of a success, if it is not 200 */
    struct page page;
};

/* The handler of a page that needs no value, such as an empty form. */
const struct error *route_empty_handler(struct request *request, json_t **result);

/* The page that has the route's form. */
const char *route_form_page(const struct route *route);

/* "GET" */
const char *method_name(enum method method);

/* Whether a route with this method takes its fields from the body. */
bool method_has_body(enum method method);
