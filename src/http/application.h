/* The interface between the transport and the application that answers its requests.
 *
 * The transport starts a request, adds its headers, and has it routed. It then calls `advance`, and
 * does what that asks for, until there is a response. Only one thread handles a request at a
 * time. */
#pragma once

#include "http/request.h"

/* Where a step of a request runs. Slow work has pools of its own, so that it cannot use up the
 * general workers. */
enum pool_kind {
    POOL_WORKER,
    POOL_NONE,     /* on the event thread, which must never block */
    POOL_PASSWORD, /* hashing passwords */
    POOL_UPLOAD,   /* storing uploads, and other slow writes to another service */
    POOL_IMAGE,    /* decoding and scaling images */
    POOL_BUCKET,   /* reading from a bucket */
    POOL_PAYMENT,  /* waiting for a payment provider */
    POOL_DISK,     /* reading ahead in a file that is being sent */
    POOL_COUNT,
};

enum need {
    NEED_POOL,  /* call `advance` again on a thread of the step's `pool` */
    NEED_SLEEP, /* call `advance` again once task.sleep is over */
    NEED_BODY,  /* call `feed` or `end_body` */
    NEED_SEND,  /* request->response is ready */
};

/* What a request needs next. */
struct step {
    enum need need;
    enum pool_kind pool;
    /* The request may queue even if the pool's queue is full. An upload that has been admitted must
     * not be dropped half-way; it queues one job at a time, which bounds the excess. */
    bool is_admitted;
    bool reports_pauses; /* with NEED_BODY: call `pause_body` if the sender falls silent */
};

struct application {
    const struct services *services;
    const void *context; /* for `start` */
    /* Returns a request without headers, which lives in `arena`. */
    struct request *(*start)(const void *context, struct arena *arena, int64_t now);
    /* Finds the route. `path` is still percent-encoded. */
    void (*route)(struct request *request, const char *method, struct text path);
    /* Runs the request as far as it can go in `pool`, which is the pool of the calling thread. */
    struct step (*advance)(struct request *request, enum pool_kind pool);
    /* Offers bytes of the body and returns how many were taken. If it returns 0, call `advance` and
     * then offer them again. */
    size_t (*feed)(struct request *request, struct text bytes);
    /* Says that nothing has come for a while, although the body is incomplete. Call `advance`. */
    void (*pause_body)(struct request *request);
    /* Says that all of the body has been offered. */
    void (*end_body)(struct request *request);
    /* Makes `error` the response, without waiting. The request need not have been routed. */
    void (*fail)(struct request *request, const struct error *error);
    /* Logs and audits a fault that came too late for the response. It never blocks. */
    void (*report)(struct request *request, const struct error *fault);
};
