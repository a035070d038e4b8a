/* The life of one request: guards, body, fields, handler, response.
 *
 * Each stage is plain blocking code. It is tried on the event thread, where storage answers
 * error_would_wait instead of waiting, and is then run again on a worker. A request that the cache
 * can answer never changes threads. */
#pragma once

#include "base/threads/budget.h"
#include "http/request.h"

/* The memory that callers of one class may make the server hold while it waits for them. */
struct caller_budgets {
    struct budget bodies;
    struct budget responses;
};

/* What the layers above put into every exchange. */
struct pipeline {
    const struct services *services;
    const struct router *router;
    /* Run in order before the body is read; ended by NULL. A guard that gives error_would_wait
     * must have changed nothing. */
    const struct error *(*const *guards)(struct request *request);
    /* Runs before a file of the body is stored, and again before the handler. */
    const struct error *(*check_form)(struct request *request);
    /* For a route that is cached: fills request->response, unless this caller needs a response of
     * their own. */
    const struct error *(*serve_from_cache)(struct request *request);
    /* Sees every error before it is written, and returns it or another in its place. */
    const struct error *(*review)(struct request *request, const struct error *error);
    /* Fill request->response. The second does so even if it gives error_would_wait, and nothing
     * else.
     */
    const struct error *(*render_result)(struct request *request, json_t *result);
    const struct error *(*render_error)(struct request *request, const struct error *error);
    /* Counts the response, and adds the headers that every response has unless it is a shared one.
     */
    void (*finish)(struct request *request);
    /* The routes that stand in for a CORS preflight and for a request that matches none. */
    const struct route *preflight;
    const struct route *unmatched;
    struct caller_budgets *budgets; /* by enum caller_class */
    /* Whatever those functions keep between requests. */
    struct guard_state *guard_state;
};

enum progress {
    PROGRESS_NEEDS_WORKER, /* call exchange_advance() in exchange_next_pool() */
    PROGRESS_NEEDS_BODY,   /* call exchange_feed() or exchange_end_body() */
    PROGRESS_HAS_RESPONSE,
};

enum stage {
    STAGE_GUARDS,
    STAGE_RECEIVE,
    STAGE_DIGEST,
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
    const struct error *error;
};

/* Starts an exchange in `arena`. Add the request's headers and then call exchange_route(). */
void exchange_start(struct exchange *exchange, const struct pipeline *pipeline, struct arena *arena,
                    int64_t now);

/* Finds the route. `path` is still percent-encoded. */
void exchange_route(struct exchange *exchange, const char *method, struct text path);

/* Goes as far as it can in `pool`, which is where the caller is. */
enum progress exchange_advance(struct exchange *exchange, enum pool_kind pool);

/* Sets request->fields, if the route has any and that is not yet done. */
const struct error *exchange_check_fields(struct request *request) MUST_CHECK;

/* The workers that the exchange needs next. */
enum pool_kind exchange_next_pool(const struct exchange *exchange);

/* Whether the exchange may queue for a worker even if the queue is full. An upload that was let in
 * must not be thrown away half-way; it queues one job at a time, which bounds the excess. */
bool exchange_is_admitted(const struct exchange *exchange);

/* Offers bytes of the body and returns how many were taken. At 0, advance and offer them again. */
size_t exchange_feed(struct exchange *exchange, struct text bytes);

/* Says that all of the body has been offered. */
void exchange_end_body(struct exchange *exchange);

/* Ends the exchange with `error` as its response, without waiting. */
void exchange_abandon(struct exchange *exchange, const struct error *error);
