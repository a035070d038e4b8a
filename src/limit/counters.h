/* Counters by key: sliding windows for rate limits, and semaphores for concurrency limits. */
#pragma once

#include "base/error.h"

/* A sliding window that admits at most `limit` hits in any period of `length`. */
struct window {
    int64_t limit;
    int64_t length;
    bool is_dry_run; /* only asks whether there is room, and counts nothing */
};

struct count {
    bool is_admitted;
    int64_t used;     /* hits in the window, including this one if it was counted */
    int64_t reset_at; /* after a refusal, the time when there will be room */
};

struct permit;

/* The context in which one task uses the counters. */
struct counter_session {
    struct arena *arena;
    int64_t now;
    bool may_wait; /* if not, a call that needs Redis gives error_needs_worker */
};

/* The first member of each implementation's own struct. core/counters.h describes the functions. */
struct counters {
    const struct error *(*take)(struct counters *counters, const struct counter_session *session,
                                struct text key, struct window window, struct count *count);
    const struct error *(*acquire)(struct counters *counters, const struct counter_session *session,
                                   const char *key, int64_t limit, struct permit **permit);
    const struct error *(*release)(struct counters *counters, const struct counter_session *session,
                                   struct permit *permit);
    const char *site_id; /* keeps apart the sites that share a Redis; set before the first use */
};

/* Counters in this process's memory, of a fixed size. They are freed with the arena. */
struct counters *counters_in_memory(struct arena *arena);

/* Counters that nodes share through the Redis at `url`, which must be reachable during this call.
 * During a later outage, each node counts in its own memory. */
const struct error *counters_in_redis(struct arena *arena, const char *url,
                                      struct counters **counters) MUST_CHECK;
