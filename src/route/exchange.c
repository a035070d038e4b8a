#include "route/exchange.h"

#include "base/clock.h"
#include "base/log.h"
#include "core/site_profile.h"
#include "route/body.h"
#include "route/compression.h"
#include "route/form.h"
#include "route/local_times.h"

#include <assert.h>

/* A response of up to this size fits in the socket's buffer, so the request's memory is freed at
 * once and needs no budget. */
#define SMALL_RESPONSE_SIZE ((size_t)(64 * KIB))

enum stage {
    STAGE_GUARDS,
    STAGE_RECEIVE,
    STAGE_PARSE,
    STAGE_HANDLE,
    STAGE_REVIEW,
    STAGE_REFUSE,
    STAGE_DONE
};

struct exchange {
    struct request request;
    enum stage stage;
    enum pool_kind pool; /* where it is running */
    int64_t started_at;  /* on the steady clock */
    size_t next_guard;
    struct body *body;
    bool is_body_complete;
    bool needs_bucket;
    bool must_respond_at_once;
    enum pool_kind chosen_pool; /* by exchange_move_to(); POOL_NONE until then */
    const struct error *error;
};

/* The handler must run in another pool, which handler_pool() names. */
static const struct error needs_own_pool = {.kind = ERROR_RUN_AGAIN};

static struct request *start(const void *context, struct arena *arena, int64_t now)
{
    const struct pipeline *pipeline = context;
    struct exchange *exchange = arena_reserve(arena, sizeof *exchange);
    *exchange = (struct exchange){
        .request = {.task = task_new(pipeline->services, arena, now, "no route"),
                    .pipeline = pipeline,
                    .exchange = exchange,
                    .route = pipeline->unmatched,
                    .path = TEXT(""),
                    .query = TEXT(""),
                    .arrived_at = now,
                    .response = {.arena = arena}},
        .started_at = clock_steady(),
        .chosen_pool = POOL_NONE,
    };
    return &exchange->request;
}

/* Proxies differ in whether they pass on the path of public_url, so a route is found with or
 * without it. */
static void find_route(struct request *request, struct text path)
{
    const struct router *router = request->pipeline->router;
    struct text base = request->task.settings->base_path;
    if (base.length > 0 && text_equals(text_head(path, base.length), base)) {
        request->path = path.length == base.length ? TEXT("/") : text_skip(path, base.length);
        request->match = router_find(router, request->method, request->path);
    }
    if (request->match.mount == NULL && request->match.other == NULL) {
        request->path = path;
        request->match = router_find(router, request->method, path);
    }
}

/* For clients behind a proxy that passes only GET and POST. */
static void override_method(struct request *request, struct text path)
{
    const char *name = request->headers[HEADER_X_HTTP_METHOD_OVERRIDE];
    if (name == NULL || request->method == OPTIONS) {
        return;
    }
    struct request overridden = *request;
    overridden.method = string_equals(name, "HEAD") ? GET : method_parse(name);
    overridden.match = (struct match){0};
    find_route(&overridden, path);
    const struct mount *mount =
        overridden.match.mount != NULL ? overridden.match.mount : overridden.match.other;
    if (mount != NULL && mount->route->allows_method_override) {
        request->method = overridden.method;
        request->match = overridden.match;
    }
}

static void route_request(struct request *request, const char *method, struct text path)
{
    struct exchange *exchange = request->exchange;
    request->is_head = strcmp(method, "HEAD") == 0;
    request->method = request->is_head ? GET : method_parse(method);
    request->task.actor.user_agent = request->headers[HEADER_USER_AGENT];
    find_route(request, path);
    override_method(request, path);
    if (request->match.mount != NULL) {
        request->route = request->match.mount->route;
        request->task.endpoint = request->match.mount->endpoint;
    } else if (request->method == OPTIONS && request->match.other != NULL) {
        request->route = request->pipeline->preflight;
    }
    if (request->route->fields == NULL) {
        request->query = TEXT("");
    }
    exchange->is_body_complete = !request_has_body(request);
}

/* A request keeps its head until its response is sent, which a slow client can put off. */
static bool has_room_for_head(struct request *request)
{
    struct budget *budget = &request->pipeline->budgets[request->caller_class].heads;
    int64_t excess = (int64_t)request->head_size - FREE_INPUT_SIZE;
    return excess <= 0 || reservation_grow(reservation_new(request->task.arena, budget), excess);
}

static const struct error *run_guards(struct exchange *exchange)
{
    struct request *request = &exchange->request;
    for (; request->pipeline->guards[exchange->next_guard] != NULL; exchange->next_guard++) {
        TRY(request->pipeline->guards[exchange->next_guard](request));
    }
    if (!has_room_for_head(request)) {
        return &error_busy;
    }
    /* A body that the route has no use for is not read. */
    const struct route *route = request->route;
    bool needs_body =
        route->fields != NULL || route->max_raw_body > 0 || request->awaits_csrf_field;
    if (route->reader == NULL && (exchange->is_body_complete || !needs_body)) {
        exchange->stage = STAGE_HANDLE;
        return NULL;
    }
    TRY(body_start(request, &exchange->body));
    exchange->stage = exchange->is_body_complete ? STAGE_PARSE : STAGE_RECEIVE;
    return NULL;
}

static const struct error *parse_body(struct exchange *exchange)
{
    TRY(body_parse(exchange->body, exchange->is_body_complete));
    exchange->stage = exchange->is_body_complete ? STAGE_HANDLE : STAGE_RECEIVE;

    return NULL;
}

const struct error *exchange_check_fields(struct request *request)
{
    struct arena *arena = request->task.arena;
    const struct field *fields = request->route->fields;
    if (fields == NULL || request->fields != NULL) {
        return NULL;
    }
    /* The zone comes first, since finding it may ask for this step to be run again. */
    const struct time_zone *zone = NULL;
    bool has_local_times = request_is_page(request) && fields_have(fields, FIELD_TIME);
    if (has_local_times) {
        TRY(site_time_zone(&request->task, &zone));
    }
    if (request->input == NULL) {
        request->input = json_build(arena, "{}");
    }
    if (!method_has_body(request->method) && !route_takes_body(request->route)) {
        TRY(form_parse(arena, fields, request->query, request->input));
    }
    /* Only a part that brought a file fills a file field. */
    for (const struct field *field = fields; field->name != NULL; field++) {
        if (field_is_upload(field)) {
            const struct upload *upload = request_upload(request, field->name);
            json_set_text(request->input, field->name, upload == NULL ? NULL : upload->file_name);
        }
    }
    TRY(fields_check(arena, fields, request->input, &request->fields));
    if (has_local_times) {
        local_times_apply(request, zone);
    }
    return NULL;
}

/* A request keeps its memory until its response is sent, which a slow reader can put off. */
static bool has_room_for_response(struct request *request)
{
    const struct response *response = &request->response;
    bool reports_change = request->method != GET && response->status < STATUS_BAD_REQUEST;
    if (response->body != BODY_BYTES || response->bytes.length <= SMALL_RESPONSE_SIZE ||
        reports_change || request->after_sending != NULL) {
        return true;
    }
    struct arena *arena = request->task.arena;
    struct budget *budget = &request->pipeline->budgets[request->caller_class].responses;
    return reservation_grow(reservation_new(arena, budget), (int64_t)arena_size(arena));
}

bool exchange_can_run_again(const struct request *request)
{
    return !request->exchange->must_respond_at_once;
}

static void refuse_at_once(struct request *request, const struct error *error)
{
    request->exchange->must_respond_at_once = true;
    request->pipeline->render_error(request, error);
}

static void finish_response(struct exchange *exchange)
{
    struct request *request = &exchange->request;
    if (!has_room_for_response(request)) {
        request->response = (struct response){.arena = request->response.arena};
        refuse_at_once(request, &error_busy);
    }
    compress_if_safe(request);
    request->pipeline->finish(request);
    exchange->stage = STAGE_DONE;
    /* Discard the spools before the response is sent, so that a client that is told of a failure
     * finds no leftover files. An event thread leaves that to the worker that frees the request. */
    for (; request->task.db.may_wait && request->uploads != NULL;
         request->uploads = request->uploads->next) {
        spool_discard(request->uploads->spool);
    }
}

static enum pool_kind handler_pool(const struct request *request)
{
    if (request->exchange->chosen_pool != POOL_NONE) {
        return request->exchange->chosen_pool;
    }
    if (request->uploads != NULL) {
        return POOL_UPLOAD;
    }
    return request->exchange->needs_bucket ? POOL_BUCKET : request->route->pool;
}

const struct error *exchange_move_to(struct request *request, enum pool_kind pool)
{
    assert(pool != POOL_NONE && pool != POOL_WORKER);
    request->exchange->chosen_pool = pool;
    return request->exchange->pool == pool ? NULL : &needs_own_pool;
}

const struct error *exchange_switch_route(struct request *request)
{
    request->task.endpoint = request->match.mount->endpoint;
    request->fields = NULL;
    request->exchange->chosen_pool = POOL_NONE;
    return &needs_own_pool;
}

static const struct error *run_handler(struct exchange *exchange)
{
    struct request *request = &exchange->request;
    const struct error *refusal = request->pipeline->check_form(request);
    if (refusal != NULL) {
        TRY(request->pipeline->respond_to_refused(request, refusal));
        assert(request->response.status != 0);
    } else if (request->route->is_cached) {
        TRY(request->pipeline->serve_from_cache(request));
    }
    if (request->response.status != 0) {
        finish_response(exchange);
        return NULL;
    }
    /* Fields are checked before the request queues for its pool, so that an invalid request never
     * takes a place in the queue. */
    TRY(exchange_check_fields(request));
    if (handler_pool(request) != POOL_NONE && exchange->pool != handler_pool(request)) {
        return &needs_own_pool;
    }
    TRY(request->pipeline->respond(request));
    finish_response(exchange);
    return NULL;
}

static void fail(struct request *request, const struct error *error)
{
    request->task.db.may_wait = false;
    refuse_at_once(request, error);
    finish_response(request->exchange);
}

static void report(struct request *request, const struct error *fault)
{
    const struct error *reviewed = request->pipeline->review(request, fault);
    log_error("%s: the download broke off: %s", request->task.endpoint, error_explain(reviewed));
}

static const struct error *review_error(struct exchange *exchange)
{
    struct request *request = &exchange->request;
    const struct error *error = request->pipeline->review(request, exchange->error);
    if (error_is_run_again(error)) {
        return error;
    }
    if (error_is_fault(error)) {
        log_error("%s: %s", request->task.endpoint, error_explain(error));
    }
    exchange->error = error;
    exchange->stage = STAGE_REFUSE;
    return NULL;
}

static const struct error *write_error(struct exchange *exchange)
{
    TRY(exchange->request.pipeline->render_error(&exchange->request, exchange->error));
    finish_response(exchange);
    return NULL;
}

static struct step step_after(struct exchange *exchange, const struct error *reason)
{
    if (reason == &error_sleep) {
        return (struct step){.need = NEED_SLEEP};
    }
    /* A worker that asked for a worker would be queued for ever. */
    assert(reason != &error_needs_worker || exchange->pool == POOL_NONE);
    const struct request *request = &exchange->request;
    exchange->needs_bucket = exchange->needs_bucket || reason == &error_needs_bucket_pool;
    enum pool_kind pool = reason == &error_needs_bucket_pool ? POOL_BUCKET : POOL_WORKER;
    if (exchange->stage == STAGE_HANDLE && handler_pool(request) != POOL_NONE) {
        pool = handler_pool(request);
    } else if (exchange->stage <= STAGE_PARSE && exchange->chosen_pool != POOL_NONE) {
        pool = exchange->chosen_pool;
    }
    bool is_upload = exchange->body != NULL && body_is_upload(exchange->body);
    return (struct step){
        .need = NEED_POOL,
        .pool = pool,
        .is_admitted = is_upload && request->caller_class != CALLER_STRANGER,
    };
}

/* Updates the task's time, since an upload, a queue or a sleep may have taken long. If the clock
 * was set back meanwhile, the time of arrival is moved back too. Otherwise a delay that counts from
 * the arrival would grow by the same amount. */
static void read_clock(struct exchange *exchange)
{
    struct request *request = &exchange->request;
    request->task.now = clock_now();
    int64_t arrived_at = request->task.now - (clock_steady() - exchange->started_at);
    if (arrived_at < request->arrived_at - SECOND) {
        request->arrived_at = arrived_at;
    }
}

static struct step advance(struct request *request, enum pool_kind pool)
{
    static const struct error *(*const stages[])(struct exchange *) = {
        [STAGE_GUARDS] = run_guards,   [STAGE_PARSE] = parse_body,   [STAGE_HANDLE] = run_handler,
        [STAGE_REVIEW] = review_error, [STAGE_REFUSE] = write_error,
    };
    struct exchange *exchange = request->exchange;
    struct task *task = &request->task;
    exchange->pool = pool;
    task->db.may_wait = pool != POOL_NONE;
    task->may_use_bucket = pool != POOL_NONE && pool != POOL_WORKER;
    if (task->db.may_wait) {
        read_clock(exchange);
    }
    while (exchange->stage != STAGE_RECEIVE && exchange->stage != STAGE_DONE) {
        const struct error *error = stages[exchange->stage](exchange);
        /* No transaction outlives its stage, since the next may run on another thread. */
        assert(task->db.depth == 0);
        if (error_is_run_again(error)) {
            return step_after(exchange, error);
        }
        if (error != NULL) {
            exchange->error = error;
            exchange->stage = STAGE_REVIEW;
        }
    }
    return (struct step){
        .need = exchange->stage == STAGE_DONE ? NEED_SEND : NEED_BODY,
        .reports_pauses = request->route->reader != NULL,
    };
}

static size_t feed(struct request *request, struct text bytes)
{
    struct exchange *exchange = request->exchange;
    assert(exchange->stage == STAGE_RECEIVE);
    size_t taken = body_accept(exchange->body, bytes);
    if (taken == 0) {
        exchange->stage = STAGE_PARSE;
    }
    return taken;
}

static void pause_body(struct request *request)
{
    struct exchange *exchange = request->exchange;
    assert(exchange->stage == STAGE_RECEIVE);
    body_pause(exchange->body);
    exchange->stage = STAGE_PARSE;
}

static void end_body(struct request *request)
{
    struct exchange *exchange = request->exchange;
    if (exchange->stage == STAGE_RECEIVE) {
        exchange->is_body_complete = true;
        exchange->stage = STAGE_PARSE;
    }
}

struct application exchange_application(const struct pipeline *pipeline)
{
    return (struct application){
        .services = pipeline->services,
        .context = pipeline,
        .start = start,
        .route = route_request,
        .advance = advance,
        .feed = feed,
        .pause_body = pause_body,
        .end_body = end_body,
        .fail = fail,
        .report = report,
    };
}
