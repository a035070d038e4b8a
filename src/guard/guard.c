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
#include "guard/rate_limit.h"
#include "guard/security_headers.h"
#include "guard/session_guard.h"
#include "guard/state.h"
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
    if (outcome == &error_needs_worker) {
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

/* When a session has run out under someone's form, the text is read so that it can be given back.
 * check_form() then refuses, before any file is stored or the handler runs. */
static const struct error *check_access_early(struct request *request)
{
    const struct error *error = access_enforce(request);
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
    if (!request_has_body(request)) {
        return NULL;
    }
    TRY(client_guard_confirm(request));
    return session_guard_confirm(request);
}

/* The rule's `admit` is not asked again. It may have blocked the address because of this very
 * request, which must still get its own refusal and not the block's. */
static const struct error *check_form(struct request *request)
{
    TRY(confirm_caller(request));
    TRY(access_check_again(request));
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
    .handle = answer_unmatched,
};

/* Exempt, since a page that embeds many files asks once for each; the answer touches no storage. */
static const struct route preflight = {
    .access = &access_anyone,
    .rate = &rate_exempt,
    .skips_session = true,
    .skips_api_key = true,
    .pool = POOL_NONE,
    .handle = cors_answer_preflight,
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
        pipeline->budgets[index].bodies.limit = services->settings->body_memory;
        pipeline->budgets[index].responses.limit = services->settings->body_memory;
    }
    pipeline->guard_state->token_kinds = token_kinds;
    pipeline->guard_state->bad_credentials = counters_in_memory(arena);
    return pipeline;
}
