/* A parallel for loop, for calls that mostly wait for another service. */
#pragma once

#include "base/error.h"

struct parallel_loop {
    size_t count;
    size_t max_threads; /* with the caller's own, so that 1 makes a plain loop */
    /* Each call has an arena of its own, and must not allocate from the caller's without a lock. */
    const struct error *(*run)(struct arena *arena, size_t index, void *context);
    void *context;
};

/* Calls `run` for each index below `count`, and returns when all calls have ended. No call starts
 * after one has failed, and the first error is returned. */
const struct error *parallel_for(struct arena *arena, struct parallel_loop loop) MUST_CHECK;
