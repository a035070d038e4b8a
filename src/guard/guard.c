#include "guard/guard.h"

#include "audit/audit.h"
#include "audit/statistics.h"
#include "blob/storage_key.h"
#include "guard/blocks.h"
#include "guard/client_address.h"
#include "guard/client_guard.h"
#include "guard/cors.h"
#include "guard/csrf.h"
#include "guard/rate_limit.h"
#include "guard/security_headers.h"
#include "guard/session_guard.h"
#include "limit/counters.h"
#include "route/body.h"

enum {
    STATUSES_IN_CLASS = 100
};

static const struct error no_route = {
    .kind = ERROR_NOT_FOUND,
    .code = "not_found",
    .message = "There is nothing at this address",
};

static const struct error wrong_method = {
    .kind = ERROR_WRONG_METHOD,
    .code = "method_not_allowed",
    .message = "This address does not take that method",
};

/* A credential that is not in the cache takes a worker and a query to judge. An address that has
 * used up its allowance on bad ones gets neither. */
static const struct error *limit_lookup(struct request *request, const struct error *outcome)
{
    if (outcome == &error_would_wait) {
        TRY(rate_limit_check_lookup(request));
    }
    return outcome;
}

static const struct error *identify_client(struct request *request)
{
    return limit_lookup(request, client_guard_identify(request));
}

static const struct error *identify_person(struct request *request)
{
    return limit_lookup(request, session_guard_identify(request));
}

static const struct error *classify_caller(struct request *request)
{
    if (request->client != NULL || user_is_staff(request->user)) {
        request->caller_class = CALLER_TRUSTED;
    } else if (request->session != NULL || request->token != NULL) {
        request->caller_class = CALLER_MEMBER;
    }
    return rate_limit_count_bad_credential(request);
}

static const struct error *refuse_traversal(struct request *request)
{
    return path_climbs(request->task.arena, request->path) ? &error_traversal : NULL;
}

const struct error *guard_check_access(struct request *request)
{
    switch (request->route->access) {
    case ACCESS_ANYONE:
    case ACCESS_TOKEN_IN_PATH:
        return NULL;
    case ACCESS_BY_PACKAGE:
        return blocks_guard_packages(request);
    case ACCESS_ADMIN_OR_METRICS_TOKEN:
        return session_guard_has_metrics_token(request)
                   ? NULL
                   : session_guard_require(request, ROLE_ADMIN);
    case ACCESS_LINKS_KEY:
        return client_guard_require_scope(request, "links");
    case ACCESS_STAFF_OR_CODES_KEY:
        return request->client != NULL && !user_is_staff(request->user)
                   ? client_guard_require_scope(request, "codes")
                   : session_guard_require(request, ROLE_MANAGER);
    case ACCESS_SIGNED_IN:
        return session_guard_require(request, ROLE_MEMBER);
    case ACCESS_STAFF:
        return session_guard_require(request, ROLE_MANAGER);
    case ACCESS_ADMIN:
        return session_guard_require(request, ROLE_ADMIN);
    }
    return error_fault(request->task.arena, ERROR_INTERNAL, "the route has no access rule");
}

/* When a session has run out under someone's form, the text is read so that it can be given back.
 * check_form() then refuses, before any file is stored or the handler runs. */
static const struct error *check_access_early(struct request *request)
{
    const struct error *error = guard_check_access(request);
    bool keeps_text = error != NULL && error->kind == ERROR_UNAUTHENTICATED &&
                      request_is_page(request) && body_is_form(request) &&
                      csrf_is_same_origin(request);
    return keeps_text ? NULL : error;
}

static const struct error *check_own_guard(struct request *request)
{
    return request->route->admit == NULL ? NULL : request->route->admit(request);
}

/* The sender chooses how long a body takes, and may have lost their rights since the headers. */
static const struct error *confirm_caller(struct request *request)
{
    if (!body_is_announced(request)) {
        return NULL;
    }
    TRY(client_guard_confirm(request));
    return session_guard_confirm(request);
}

/* Not the block on package routes again: the very request that caused one must still get its 401.
 */
static const struct error *check_form(struct request *request)
{
    TRY(confirm_caller(request));
    if (request->route->access != ACCESS_BY_PACKAGE) {
        TRY(guard_check_access(request));
    }
    return csrf_guard_form(request);
}

/* Identifying comes before the rate limit and refusing after it, so that guesses are limited too.
 */
static const struct error *(*const guards[])(struct request *) = {
    client_address_resolve, // who is on the other end
    blocks_guard,           // a blocked address goes no further
    identify_client,        // which application they say they are
    identify_person,        // and which person
    classify_caller,        // whose budgets they use
    rate_limit_guard,       // not too often
    refuse_traversal,       // not outside the routes
    client_guard_enforce,   // a key, if sent or needed, is good
    check_access_early,     // the row's rule
    check_own_guard,        // and any guard of its own
    csrf_guard,             // a change by a browser was meant
    NULL,
};

/* An error that names an event is audited here, so that no refusal can forget to. */
static const struct error *review(struct request *request, const struct error *error)
{
    struct task *task = &request->task;
    const struct error *limited = error_is_fault(error) ? NULL : rate_limit_refusal(request);
    if (limited == &error_would_wait) {
        return limited;
    }
    error = limited != NULL ? limited : error;
    if (error->event != NULL) {
        bool is_blocked = error->kind == ERROR_TOO_MANY || error->is_suspicious ||
                          string_equals(error->event, "address_blocked");
        struct event event = {
            .type = error->event,
            .outcome = is_blocked ? OUTCOME_BLOCKED : OUTCOME_FAILED,
            .resource = task->resource,
            .metadata = json_build(task->arena, "{s:s}", "reason", error_explain(error)),
            .is_suspicious = error->is_suspicious,
        };
        audit_note_refusal(task, &event);
    }
    return error;
}

static void finish(struct request *request)
{
    struct statistics *statistics = request->task.services->statistics;
    atomic_fetch_add_explicit(&statistics->responses[request->response.status / STATUSES_IN_CLASS],
                              1, memory_order_relaxed);
    if (request->response.body != BODY_SHARED) {
        cors_add_headers(request);
        security_headers_add(request->task.settings, &request->response);
    }
}

static const struct error *answer_unmatched(struct request *request, json_t **result)
{
    (void)result;
    if (request->match.other == NULL) {
        return &no_route;
    }
    response_set_header(&request->response, "Allow", cors_allowed_methods(request));
    return &wrong_method;
}

static const struct route unmatched = {
    .access = ACCESS_ANYONE,
    .pool = POOL_NONE,
    .handle = answer_unmatched,
};

/* Exempt, since a page that embeds many files asks once for each; the answer touches no storage. */
static const struct route preflight = {
    .access = ACCESS_ANYONE,
    .rate = RATE_EXEMPT,
    .pool = POOL_NONE,
    .handle = cors_answer_preflight,
};

struct pipeline *guard_pipeline(struct arena *arena, const struct services *services,
                                const struct router *router)
{
    struct pipeline *pipeline = ARENA_NEW(arena, struct pipeline);
    *pipeline = (struct pipeline){
        .services = services,
        .router = router,
        .guards = guards,
        .check_form = check_form,
        .review = review,
        .finish = finish,
        .preflight = &preflight,
        .unmatched = &unmatched,
        .budgets = ARENA_ARRAY(arena, struct caller_budgets, CALLER_CLASS_COUNT),
        .guard_state = ARENA_NEW(arena, struct guard_state),
    };
    for (size_t index = 0; index < CALLER_CLASS_COUNT; index++) {
        pipeline->budgets[index].bodies.limit = services->settings->body_memory;
        pipeline->budgets[index].responses.limit = services->settings->body_memory;
    }
    pipeline->guard_state->bad_credentials = counters_in_memory(arena);
    return pipeline;
}
