#include "guard/guard.h"

#include "audit/audit.h"
#include "audit/statistics.h"
#include "blob/storage_key.h"
#include "core/counters.h"
#include "guard/access.h"
#include "guard/blocks.h"
#include "guard/client_address.h"
#include "guard/client_guard.h"
#include "guard/cors.h"
#include "guard/csrf.h"
#include "guard/field_warnings.h"
#include "guard/rate_limit.h"
#include "guard/recent_check.h"
#include "guard/security_headers.h"
#include "guard/session_guard.h"
#include "guard/state.h"
#include "route/body.h"
#include "route/format.h"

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

/* Checking a credential that is not in the cache costs a worker and a query. An address that has
 * used up its rate limit on bad credentials is refused before it gets either. */
static const struct error *limit_lookup(struct request *request, const struct error *outcome)
{
    if (outcome == &error_needs_worker) {
        TRY(rate_limit_check_lookup(request));
    }
    return outcome;
}

static const struct error *identify_client(struct request *request)
{
    return limit_lookup(request, client_guard_identify(request));
}

static const struct error *identify_user(struct request *request)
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
    return path_escapes_folder(request->task.arena, request->path) ? &error_traversal : NULL;
}

/* Enforces the access rule before the body is read, with one exception. If a session expired while
 * its user filled in a form, the body is read so that the text can be shown again. check_form()
 * then refuses, before any file is stored or the handler runs. */
static const struct error *check_access_early(struct request *request)
{
    const struct error *error = access_enforce(request);
    bool defers_refusal = error != NULL && error->kind == ERROR_UNAUTHENTICATED &&
                          request_is_page(request) && body_is_form(request) &&
                          csrf_is_same_origin(request);
    return defers_refusal ? NULL : error;
}

static const struct error *run_route_guard(struct request *request)
{
    return request->route->admit == NULL ? NULL : request->route->admit(request);
}

/* Checks the caller's credentials again after the body. The sender controls how long a body takes,
 * and may have lost their rights since the headers arrived. */
static const struct error *confirm_caller(struct request *request)
{
    if (!request_has_body(request)) {
        return NULL;
    }
    TRY(client_guard_confirm(request));
    return session_guard_confirm(request);
}

/* The access rule's `admit` is not called again. It may have blocked the address because of this
 * very request, which must still get its own refusal and not the block's. */
static const struct error *check_form(struct request *request)
{
    TRY(confirm_caller(request));
    TRY(access_check_again(request));
    TRY(csrf_guard_form(request));
    return recent_check_guard(request);
}

/* Callers are identified before the rate limit and refused after it, so that wrong guesses are
 * rate-limited too. */
static const struct error *(*const guards[])(struct request *) = {
    client_address_resolve, // find the client's address
    blocks_guard,           // a blocked address goes no further
    identify_client,        // look up the client key
    identify_user,          // look up the session or token
    classify_caller,        // choose the memory budgets
    rate_limit_guard,       // apply the route's rate class
    refuse_traversal,       // refuse path traversal
    client_guard_enforce,   // refuse a bad or missing client key
    check_access_early,     // enforce the route's access rule
    run_route_guard,        // run the route's own guard, if any
    csrf_guard,             // refuse cross-site requests
    cors_guard,             // vary the response by origin
    NULL,
};

/* An error that names an event is audited here, so that no refusal can be left out of the log. */
static const struct error *review(struct request *request, const struct error *error)
{
    struct task *task = &request->task;
    const struct error *limited = error_is_fault(error) ? NULL : rate_limit_refusal(request);
    if (error_is_run_again(limited)) {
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
            .is_follow_up = error->is_follow_up,
        };
        if (error->event_metadata != NULL) {
            json_object_update(event.metadata, error->event_metadata);
        }
        audit_enqueue_refusal(task, &event);
    }
    return error;
}

static void finish(struct request *request)
{
    struct statistics *statistics = request->task.services->statistics;
    atomic_fetch_add_explicit(&statistics->responses[request->response.status / STATUSES_IN_CLASS],
                              1, memory_order_relaxed);
    if (request->response.body != BODY_SHARED && request->response.written_headers.length == 0) {
        field_warnings_report(request);
        format_add_headers(request);
        cors_add_headers(request);
        security_headers_add(request->task.settings, &request->response);
    }
}

static const struct error *handle_unmatched(struct request *request, json_t **result)
{
    (void)result;
    if (request->match.other == NULL) {
        return &no_route;
    }
    response_set_header(&request->response, "Allow", cors_allowed_methods(request));
    return &wrong_method;
}

/* Without a key, a caller does not learn which paths of the API exist. */
static const struct error *conceal_api(struct request *request)
{
    bool is_in_api = request->method != OPTIONS && text_starts_with(request->path, "/api/");
    return is_in_api ? client_guard_require_any(request) : NULL;
}

static const struct route unmatched = {
    .access = &access_anyone,
    .skips_api_key = true,
    .admit = conceal_api,
    .pool = POOL_NONE,
    .handle = handle_unmatched,
};

/* Preflights are not rate-limited, since a page that embeds many files sends one for each, and the
 * response touches no storage. */
static const struct route preflight = {
    .access = &access_anyone,
    .rate = &rate_exempt,
    .skips_session = true,
    .skips_api_key = true,
    .pool = POOL_NONE,
    .handle = cors_handle_preflight,
};

struct pipeline *guard_pipeline(struct arena *arena, const struct services *services,
                                const struct router *router,
                                const struct token_kind *const *token_kinds)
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
        pipeline->budgets[index].heads.limit = services->settings->body_memory;
        pipeline->budgets[index].bodies.limit = services->settings->body_memory;
        pipeline->budgets[index].responses.limit = services->settings->body_memory;
    }
    pipeline->guard_state->token_kinds = token_kinds;
    pipeline->guard_state->csrf_signer = csrf_signer_new(arena, services->keyring);
    pipeline->guard_state->bad_credentials = counters_in_memory(arena);
    return pipeline;
}
