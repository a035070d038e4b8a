/* Threads that run blocking jobs from a bounded queue. */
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
    size_t capacity;      /* the most jobs that wait */
    bool is_low_priority; /* to the other threads, when they compete for a core */
};

/* Starts the threads. The pool stops with the arena. */
const struct error *pool_start(struct arena *arena, struct pool_options plan,
                               struct pool **started) MUST_CHECK;

/* Claims a place in the queue; false if it is full or stopping. Claiming comes before submitting so
 * that a caller can do in between what it could not undo. */
bool pool_reserve(struct pool *pool);

/* Claims a place even if the queue is full; false only if it is stopping. For the follow-up of work
 * that was admitted earlier, of which there is at most one for each connection. */
bool pool_reserve_past_capacity(struct pool *pool);

/* Queues a job in the place that was claimed. */
void pool_submit(struct pool *pool, struct pool_job *job);

/* Refuses new jobs, runs all that have a place, and ends the threads. May be called twice. */
void pool_stop(struct pool *pool);
