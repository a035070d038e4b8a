/* Runs short jobs after a delay, on one thread, so that waiting holds no other. */
#pragma once

#include "base/threads/thread_pool.h"

#include <sys/queue.h>

struct timers;

/* Embedded in whatever waits. */
struct timer {
    TAILQ_ENTRY(timer) link;
    bool is_set;
    int64_t due_at;
    void (*fire)(void *context);
    void *context;
};

/* Starts the thread. It stops with the arena. */
const struct error *timers_start(struct arena *arena, struct timers **started) MUST_CHECK;

/* Fires the timer once `delay` has passed. */
void timers_set(struct timers *timers, struct timer *timer, int64_t delay);

/* Makes the timer due now, if it is set. */
void timers_expire_now(struct timers *timers, struct timer *timer);

/* Fires all that are set, at once, and ends the thread. None may be set afterwards. */
void timers_stop(struct timers *timers);
