/* Runs short jobs after a delay, on one thread, so that waiting holds no other. */
#pragma once

#include "base/threads/thread_pool.h"

#include <sys/queue.h>

struct alarms;

/* Embedded in whatever waits. */
struct alarm {
    TAILQ_ENTRY(alarm) link;
    bool is_set;
    int64_t due_at;
    void (*ring)(void *context);
    void *context;
};

/* Starts the thread. It stops with the arena. */
const struct error *alarms_start(struct arena *arena, struct alarms **started) MUST_CHECK;

/* Rings the alarm once `delay` has passed. */
void alarms_set(struct alarms *alarms, struct alarm *alarm, int64_t delay);

/* Makes the alarm due now, if it is set. */
void alarms_hasten(struct alarms *alarms, struct alarm *alarm);

/* Rings all that are set, at once, and ends the thread. None may be set afterwards. */
void alarms_stop(struct alarms *alarms);
