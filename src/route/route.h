/* The row that declares a route. It is enforced before its handler runs, and the OpenAPI document
 * is written from it. */
#pragma once

#include "http/application.h"
#include "route/fields.h"
#include "route/shape.h"

/* Who may call a route. guard/access.h has the standard rules, and a feature may add its own. */
struct access_rule {
    const char *name;    /* in the OpenAPI document */
    const char *schemes; /* the security schemes that it accepts there, separated by commas */
    /* Refuses a caller who may not use the route. It is called again once the body has arrived. May
     * be NULL. */
    const struct error *(*check)(struct request *request);
    /* A further check that is made only once, before the body is read. May be NULL. */
    const struct error *(*admit)(struct request *request);
    /* Whether the request bears a secret that only this rule knows, and that must therefore not be
     * taken for a session's. May be NULL. */
    bool (*has_own_credential)(const struct request *request);
};

enum rate_counting {
    COUNT_REQUESTS,
    COUNT_REFUSALS,
    COUNT_NOTHING, /* except with a bad client key */
};

/* How often one address may call a route. guard/rate_limit.h has the standard classes. */
struct rate_class {
    const char *name;                                  /* in the OpenAPI document */
    int64_t (*limit)(const struct settings *settings); /* in a minute */
    enum rate_counting counting;
    bool exempts_tokens; /* a valid token of a feature's own kind has other limits */
};

/* The same operation in a browser. For a GET, the template renders the handler's result. Any other
 * method is a form that is posted to `path`. A success redirects, and a refusal renders the form's
 * page again with what was typed. */
struct page {
    const char *path;
    /* For a form, renders the result in place of a redirect, such as a secret that is shown only
     * once. */
    const char *template;
    const char *renders_if; /* if set, it does so only for a result that has this member */
    const char *media_type; /* of the template, if it is not HTML */
    const char *form;       /* the page that has the form, if it is not `path` */
    const char *then; /* where a success leads, if not back to the form; {names} are the result's */
    const char *flash;      /* the message on the page after a success */
    bool waits_for_account; /* a visitor's form is sent by itself once they have signed in */
    /* The handler runs each time that the same form is sent, because it changes nothing or has its
     * own rule for repeats (see csrf_form_key()). Any other form is carried out once. */
    bool handles_repeats;
};

/* Takes a body as plain bytes, for a route that has no fields. Each function runs on a worker, and
 * the first two may ask to be run again as a handler may. */
struct body_reader {
    /* Runs after the guards and before the body is read, even if there is none. */
    const struct error *(*open)(struct request *request);
    /* Takes the next bytes, which may be none. `is_paused` says that the sender has fallen silent.
     * The route's handler runs after the last bytes. */
    const struct error *(*take)(struct request *request, struct text bytes, bool is_paused);
    /* Runs if the request was opened, once it is over. If `was_cut`, its connection broke, and all
     * that had arrived has been taken. */
    const struct error *(*close)(struct request *request, bool was_cut);
};

struct cache_entry;

/* What the page cache must know of a route that differs from a plain page of content. */
struct cache_rule {
    /* Whether this request must go to the handler. Its fields, if it has any, have been checked. */
    bool (*is_bypassed)(const struct request *request);
    /* Names the further topics of the handler's `result`, and when it goes out of date. */
    void (*add_dependencies)(struct task *task, const json_t *result, struct cache_entry *entry);
    /* Set it if a form on the page leads elsewhere. A copy in the browser would outlive the form's
     * key, and the next submission would be taken for a repeat. */
    bool forbids_browser_copy;
};

enum {
    MAX_ALIASES = 1
};

struct route {
    enum method method;
    const char *path; /* in the API, if anywhere; segments like {this} are parameters */
    const char *aliases[MAX_ALIASES];
    const char *summary;

    /* Each security decision has a field of its own, which holds for every path of the route. For
     * each of the booleans but needs_recent_check, false is the stricter choice. */
    const struct access_rule *access; /* without one, the server refuses to start */
    const struct rate_class *rate;    /* NULL for the public class */
    bool is_limited_by_key;           /* a caller with a client key is counted by that key */
    bool skips_blocks;                /* it answers blocked addresses too */
    bool skips_session;               /* cookies and bearer tokens are not looked at */
    bool skips_api_key;               /* require_api_key does not apply; it never does to pages */
    bool skips_csrf;                  /* for a route on which cookies grant nothing */
    bool has_own_cors;      /* every preflight passes; the handler decides which origin may read */
    bool allows_unenrolled; /* it serves a user who has yet to obey require_totp */
    bool allows_expired_password;
    /* With a cookie, the user must have given their password or a code within
     * recent_check_lifetime. A form is kept while they do, so it cannot have a file. */
    bool needs_recent_check;
    bool allows_method_override; /* X-HTTP-Method-Override can lead to it */
    /* A session is accepted from any address and user agent. A phone's media player passes on the
     * browser's cookie under a user agent of its own, which would end the session as stolen. */
    bool skips_session_binding;
    bool is_cached;                                        /* for all who are not signed in */
    const struct cache_rule *cache_rule;                   /* may be NULL */
    const struct error *(*admit)(struct request *request); /* a further guard, before the body */

    enum pool_kind pool;        /* where the handler runs; see route/exchange.h */
    const struct field *fields; /* from the body or the query; see route_takes_body() */
    /* The largest file that a FIELD_FILE takes. The rest of any body is limited by max_body. */
    int64_t (*upload_limit)(const struct settings *settings);
    int64_t (*page_upload_limit)(const struct settings *settings); /* if its page has another */
    const struct body_reader *reader;
    /* For a route without fields whose handler needs a JSON body as it was sent, such as to check
     * its signature: the most bytes that request->raw_body may have. */
    int64_t max_raw_body;
    /* Gives an error, a JSON value or no result; or fills request->response itself. */
    const struct error *(*handle)(struct request *request, json_t **result);

    const struct api_format *format; /* NULL for plain JSON */
    const struct member *response;   /* the shape of the result, if there is one */
    enum status status;              /* of a success, if it is not 200 */
    const char *message;             /* of a success, in a format that has one */
    bool gives_file;                 /* the response is a file, not JSON */
    bool redirects_old_slugs;        /* with 301 */
    struct page page;
};

/* The handler of a page that needs no value, such as an empty form. */
const struct error *route_empty_handler(struct request *request, json_t **result);

/* Whether the API takes the route's fields from the body. GET and DELETE take them from the query,
 * except for a DELETE that has a secret, which does not belong in a URL. */
bool route_takes_body(const struct route *route);

/* The page that has the route's form. */
const char *route_form_page(const struct route *route);
