/* What a key has done lately, in sliding windows, and what it is doing now. */
#pragma once

#include "core/task.h"

/* At most `limit` in any stretch of `length`. */
struct window {
    int64_t limit;
    int64_t length;
    bool is_trial; /* only asks whether there is room, and counts nothing */
};

struct count {
    bool is_admitted;
    int64_t used;     /* in the window, with this one if it was admitted */
    int64_t reset_at; /* if it was not: when there will be room */
};

struct permit;

/* The first member of each implementation's own struct. */
struct counters {
    const struct error *(*take)(struct counters *counters, struct task *task, struct text key,
                                struct window window, struct count *count);
    const struct error *(*acquire)(struct counters *counters, struct task *task, const char *key,
                                   int64_t limit, struct permit **permit);
    const struct error *(*release)(struct counters *counters, struct task *task,
                                   struct permit *permit);
};

/* Counters in this process's memory, of a fixed size. They go with the arena. */
struct counters *counters_in_memory(struct arena *arena);

/* Counters that nodes share through the Redis at `url`, which must answer now. While it does not,
 * they count in memory. */
const struct error *counters_in_redis(struct arena *arena, const char *url,
                                      struct counters **counters) MUST_CHECK;

/* Counts one more for `key` if the window has room. It may refuse up to a thirtieth of the window
 * longer than needed, and never admits too many. */
MUST_CHECK static inline const struct error *
counters_take(struct task *task, struct text key, struct window window, struct count *count)
{
    return task->services->counters->take(task->services->counters, task, key, window, count);
}

/* Takes one of the key's `limit` permits, or gives NULL. It must be left before the task's arena
 * goes. */
MUST_CHECK static inline const struct error *counters_acquire(struct task *task, const char *key,
                                                              int64_t limit, struct permit **permit)
{
    return task->services->counters->acquire(task->services->counters, task, key, limit, permit);
}

/* Takes NULL. The only error is error_would_wait. */
MUST_CHECK static inline const struct error *counters_release(struct task *task,
                                                              struct permit *permit)
{
    return permit == NULL
               ? NULL
               : task->services->counters->release(task->services->counters, task, permit);
}
