#include "guard/rate_limit.h"

#include "auth/clients.h"
#include "base/clock.h"
#include "core/counters.h"
#include "guard/state.h"

#include <inttypes.h>

struct error *rate_limit_refuse(struct request *request, int64_t limit, const char *what,
                                int64_t reset_at)
{
    struct arena *arena = request->task.arena;
    int64_t wait = MAXIMUM(seconds_rounded_up(reset_at - request->task.now), 1);
    int64_t reset_second = seconds_rounded_up(reset_at);
    response_set_number(&request->response, "Retry-After", wait);
    response_set_number(&request->response, "X-RateLimit-Limit", limit);
    response_set_number(&request->response, "X-RateLimit-Remaining", 0);
    response_set_number(&request->response, "X-RateLimit-Reset", reset_second);
    struct error *error = error_new(arena, ERROR_TOO_MANY, "rate_limit_exceeded",
                                    "Too many requests. Try again in %" PRId64 " s", wait);
    error->cause = arena_format(arena, "more than %" PRId64 " %s", limit, what);
    error->event = "rate_limit_exceeded";
    error->details = json_build(arena, "{}");
    json_set_time(error->details, "reset_at", reset_second * SECOND);
    return error;
}

static const struct error *take(struct request *request, const char *key, int64_t limit)
{
    if (!request->task.settings->rate_limit_enabled) {
        return NULL;
    }
    struct count count;
    TRY(counters_take(&request->task, text_of(key),
                      (struct window){.limit = limit, .length = MINUTE}, &count));
    return count.is_admitted
               ? NULL
               : rate_limit_refuse(request, limit, "requests in a minute", count.reset_at);
}

static int64_t public_limit(const struct settings *settings)
{
    return settings->rate_limit_public;
}

static int64_t auth_limit(const struct settings *settings)
{
    return settings->rate_limit_auth;
}

static int64_t admin_limit(const struct settings *settings)
{
    return settings->rate_limit_admin;
}

static const struct rate_class rate_public = {.name = "public", .limit = public_limit};
const struct rate_class rate_auth = {.name = "auth", .limit = auth_limit};
const struct rate_class rate_admin = {.name = "admin", .limit = admin_limit};
const struct rate_class rate_client = {.name = "client", .limit = public_limit};
const struct rate_class rate_refusals = {
    .name = "refusals", .limit = public_limit, .counting = COUNT_REFUSALS};
const struct rate_class rate_exempt = {
    .name = "exempt", .limit = public_limit, .counting = COUNT_NOTHING};

static const struct rate_class *class_of(const struct request *request)
{
    return request->route->rate != NULL ? request->route->rate : &rate_public;
}

static int64_t limit_of(const struct request *request)
{
    return class_of(request)->limit(request->task.settings);
}

const struct error *rate_limit_take(struct request *request, const char *name, int64_t limit)
{
    struct address_text address = address_network_text(&request->task.actor.address);
    struct text key = TEXT_JOIN(request->task.arena, TEXT("rate "), text_of(address.string),
                                TEXT(" "), text_of(name));
    return take(request, key.bytes, limit);
}

/* Names the counter by the route's main path, so that an alias or a page gives no second
 * allowance. */
static const char *route_name(struct request *request)
{
    const struct route *route = request->route;
    struct text path = text_of(route->path != NULL ? route->path : route->page.path);
    return TEXT_JOIN(request->task.arena, text_of(method_name(route->method)), TEXT(" "), path)
        .bytes;
}

static const struct error *take_by_address(struct request *request)
{
    return rate_limit_take(request, route_name(request), limit_of(request));
}

static const struct error *take_bad_credential(struct request *request, bool is_dry_run,
                                               struct count *count)
{
    struct task *task = &request->task;
    struct counters *counters = request->pipeline->guard_state->bad_credentials;
    const char *key =
        arena_format(task->arena, "%s %s", address_network_text(&task->actor.address).string,
                     route_name(request));
    struct window window = {
        .limit = limit_of(request),
        .length = MINUTE,
        .is_dry_run = is_dry_run,
    };
    return counters_take_from(counters, task, text_of(key), window, count);
}

const struct error *rate_limit_count_bad_credential(struct request *request)
{
    if (request->bad_client_key == NULL && request->bad_credential == NULL) {
        return NULL;
    }
    struct count count;
    return take_bad_credential(request, false, &count);
}

const struct error *rate_limit_check_lookup(struct request *request)
{
    if (!request->task.settings->rate_limit_enabled) {
        return NULL;
    }
    struct count count;
    TRY(take_bad_credential(request, true, &count));
    if (count.is_admitted) {
        return NULL;
    }
    return rate_limit_refuse(request, limit_of(request), "requests in a minute", count.reset_at);
}

const struct error *rate_limit_guard(struct request *request)
{
    const struct rate_class *rate = class_of(request);
    bool is_exempt =
        rate->counting == COUNT_NOTHING || (rate->exempts_tokens && request->token != NULL);
    if (rate->counting == COUNT_REFUSALS || (is_exempt && request->bad_client_key == NULL)) {
        return NULL;
    }
    if (request->route->is_limited_by_key && request->client != NULL) {
        const char *key =
            arena_format(request->task.arena, "rate key %" PRId64, request->client->key_id);
        return take(request, key, request->task.settings->rate_limit_client);
    }
    return take_by_address(request);
}

const struct error *rate_limit_refusal(struct request *request)
{
    return class_of(request)->counting == COUNT_REFUSALS ? take_by_address(request) : NULL;
}
