/* Takes a request through its stages: guards, body, fields, handler, response.
 *
 * A stage is plain blocking code. The guards are tried on the event thread, where storage gives
 * error_needs_worker in place of blocking, so a request that the cache can answer never changes
 * threads. A body is always parsed on a worker, and a handler runs in the pool that its route
 * names.
 *
 * When a handler runs twice
 *
 * A guard, a handler or the rendering of its result is run again from its start if it gives:
 *
 * - error_needs_worker, which only code on the event thread gets: a guard, the handler of a route
 *   with POOL_NONE, or the rendering of an error;
 * - error_needs_bucket_pool, which any code gets when it reads a stored file from a bucket, unless
 *   it runs in POOL_PASSWORD, POOL_UPLOAD, POOL_IMAGE or POOL_BUCKET; or
 * - error_sleep or the error of exchange_move_to(), which it asks for itself.
 *
 * So such code must change nothing before the last call that can give one of these, unless doing it
 * twice is harmless. A handler on a worker that reads no stored file, and neither sleeps nor
 * moves, runs once. */
#pragma once

#include "base/threads/budget.h"
#include "route/handler.h"

/* The memory that callers of one class may make the server hold while it waits for them. */
struct caller_budgets {
    struct budget heads;
    struct budget bodies;
    struct budget responses;
};

/* The hooks that higher layers put around every handler. */
struct pipeline {
    const struct services *services;
    const struct router *router;
    /* Run in order before the body is read; ended by NULL. */
    const struct error *(*const *guards)(struct request *request);
    /* Runs before a file of the body is stored, and again before the handler. */
    const struct error *(*check_form)(struct request *request);
    /* For a route that is cached: fills request->response, unless this caller needs a response of
     * their own. */
    const struct error *(*serve_from_cache)(struct request *request);
    /* Sees every error before it is rendered, and returns it or another in its place. */
    const struct error *(*review)(struct request *request, const struct error *error);
    /* Runs the handler and fills request->response from its result. */
    const struct error *(*respond)(struct request *request);
    /* For a request that check_form refuses before the handler: returns an error, normally the same
     * one, or fills request->response. */
    const struct error *(*respond_to_refused)(struct request *request, const struct error *refusal);
    /* Fills request->response for an error, and cannot fail. It gives error_needs_worker only if
     * exchange_can_run_again(). */
    const struct error *(*render_error)(struct request *request, const struct error *error);
    /* Counts the response, and adds the headers that every response has unless it is a shared one.
     */
    void (*finish)(struct request *request);
    /* The routes that stand in for a CORS preflight and for a request that matches none. */
    const struct route *preflight;
    const struct route *unmatched;
    struct caller_budgets *budgets; /* by enum caller_class */
    /* What the guards keep between requests. */
    struct guard_state *guard_state;
};

/* The application that the transport drives, which takes each request through the pipeline. */
struct application exchange_application(const struct pipeline *pipeline);

/* Sets request->fields, if the route has any and that is not yet done. */
const struct error *exchange_check_fields(struct request *request) MUST_CHECK;

/* For a handler that needs a pool of slow work for only some of its requests. Unless it is running
 * in that pool, it gets an error on which it is run again there. */
const struct error *exchange_move_to(struct request *request, enum pool_kind pool) MUST_CHECK;

/* For a request whose route, path and input have been replaced by those of a form that passed the
 * guards earlier. On the error that this gives, it goes on from check_form, in that route's pool.
 */
const struct error *exchange_switch_route(struct request *request) MUST_CHECK;

/* False while an error is being written that must be sent at once, such as the one for a full
 * queue. Nothing may then ask for a worker. */
bool exchange_can_run_again(const struct request *request);
