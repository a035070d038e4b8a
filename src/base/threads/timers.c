#include "base/threads/timers.h"

#include "base/threads/thread.h"

#include <time.h>

#define NANOSECONDS_IN_MILLISECOND INT64_C(1000000)
#define NANOSECONDS_IN_SECOND (SECOND * NANOSECONDS_IN_MILLISECOND)

struct alarms {
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    TAILQ_HEAD(alarm_list, alarm) list; /* soonest first */
    bool is_stopping;
};

/* Finer than clock_steady(), so that an alarm never rings early. */
static int64_t nanoseconds_now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * NANOSECONDS_IN_SECOND + time.tv_nsec;
}

static void *keep_time(void *context)
{
    struct alarms *alarms = context;
    pthread_mutex_lock(&alarms->lock);
    while (!TAILQ_EMPTY(&alarms->list) || !alarms->is_stopping) {
        struct alarm *alarm = TAILQ_FIRST(&alarms->list);
        if (alarm == NULL) {
            pthread_cond_wait(&alarms->changed, &alarms->lock);
        } else if (alarm->due_at > nanoseconds_now() && !alarms->is_stopping) {
            struct timespec due = {alarm->due_at / NANOSECONDS_IN_SECOND,
                                   alarm->due_at % NANOSECONDS_IN_SECOND};
            pthread_cond_timedwait(&alarms->changed, &alarms->lock, &due);
        } else {
            TAILQ_REMOVE(&alarms->list, alarm, link);
            alarm->is_set = false;
            pthread_mutex_unlock(&alarms->lock);
            alarm->ring(alarm->context);
            pthread_mutex_lock(&alarms->lock);
        }
    }
    pthread_mutex_unlock(&alarms->lock);
    return NULL;
}

static void release(void *alarms)
{
    alarms_stop(alarms);
}

const struct error *alarms_start(struct arena *arena, struct alarms **started)
{
    struct alarms *alarms = ARENA_NEW(arena, struct alarms);
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&alarms->changed, &attributes);
    pthread_mutex_init(&alarms->lock, NULL);
    TAILQ_INIT(&alarms->list);
    TRY(thread_start(arena, "alarms", keep_time, alarms, &alarms->thread));
    arena_defer(arena, release, alarms);
    *started = alarms;
    return NULL;
}

void alarms_set(struct alarms *alarms, struct alarm *alarm, int64_t delay)
{
    pthread_mutex_lock(&alarms->lock);
    alarm->due_at = nanoseconds_now() + delay * NANOSECONDS_IN_MILLISECOND;
    alarm->is_set = true;
    /* A new alarm is usually among the last to be due. */
    struct alarm *earlier = TAILQ_LAST(&alarms->list, alarm_list);
    while (earlier != NULL && earlier->due_at > alarm->due_at) {
        earlier = TAILQ_PREV(earlier, alarm_list, link);
    }
    if (earlier == NULL) {
        TAILQ_INSERT_HEAD(&alarms->list, alarm, link);
    } else {
        TAILQ_INSERT_AFTER(&alarms->list, earlier, alarm, link);
    }
    pthread_cond_signal(&alarms->changed);
    pthread_mutex_unlock(&alarms->lock);
}

void alarms_hasten(struct alarms *alarms, struct alarm *alarm)
{
    pthread_mutex_lock(&alarms->lock);
    if (alarm->is_set) {
        TAILQ_REMOVE(&alarms->list, alarm, link);
        alarm->due_at = 0;
        TAILQ_INSERT_HEAD(&alarms->list, alarm, link);
        pthread_cond_signal(&alarms->changed);
    }
    pthread_mutex_unlock(&alarms->lock);
}

void alarms_stop(struct alarms *alarms)
{
    pthread_mutex_lock(&alarms->lock);
    bool was_running = !alarms->is_stopping;
    alarms->is_stopping = true;
    pthread_cond_signal(&alarms->changed);
    pthread_mutex_unlock(&alarms->lock);
    if (was_running) {
        pthread_join(alarms->thread, NULL);
    }
}
