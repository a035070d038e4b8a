/* A thread pool that runs blocking jobs from a bounded queue. */
#pragma once

#include "base/error.h"

struct pool;

/* Embedded in whatever the job works on, so that queueing cannot fail. */
struct pool_job {
    struct pool_job *next;
    void (*run)(void *context);
    void *context;
};

struct pool_options {
    const char *name;
    size_t thread_count;
    size_t capacity;      /* the maximum number of queued jobs */
    bool is_low_priority; /* yields to other threads when they compete for a core */
};

/* Starts the threads. The pool stops when the arena is freed. */
const struct error *pool_start(struct arena *arena, struct pool_options options,
                               struct pool **started) MUST_CHECK;

/* Reserves a slot in the queue, or returns false if the pool is full or stopping. Reserving is
 * separate from submitting so that, in between, a caller can do something that it could not
 * undo. */
bool pool_reserve(struct pool *pool);

/* Reserves a slot even if the queue is full, and returns false only if the pool is stopping. Use it
 * to continue work that was already admitted: there is at most one such job for each connection. */
bool pool_reserve_past_capacity(struct pool *pool);

/* Queues a job in a slot that the caller has reserved. */
void pool_submit(struct pool *pool, struct pool_job *job);

/* Refuses new reservations, runs every job that has a slot, and joins the threads. It may be called
 * twice. */
void pool_stop(struct pool *pool);
