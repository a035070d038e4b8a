#include "base/threads/timers.h"

#include "base/threads/thread.h"

#include <assert.h>
#include <time.h>

#define NANOSECONDS_IN_MILLISECOND INT64_C(1000000)
#define NANOSECONDS_IN_SECOND (SECOND * NANOSECONDS_IN_MILLISECOND)

struct timers {
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    TAILQ_HEAD(timer_list, timer) list; /* soonest first */
    bool is_stopping;
};

/* Finer than clock_steady(), so that an timer never fires early. */
static int64_t nanoseconds_now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * NANOSECONDS_IN_SECOND + time.tv_nsec;
}

static void *keep_time(void *context)
{
    struct timers *timers = context;
    pthread_mutex_lock(&timers->lock);
    while (!TAILQ_EMPTY(&timers->list) || !timers->is_stopping) {
        struct timer *timer = TAILQ_FIRST(&timers->list);
        if (timer == NULL) {
            pthread_cond_wait(&timers->changed, &timers->lock);
        } else if (timer->due_at > nanoseconds_now() && !timers->is_stopping) {
            struct timespec due = {timer->due_at / NANOSECONDS_IN_SECOND,
                                   timer->due_at % NANOSECONDS_IN_SECOND};
            pthread_cond_timedwait(&timers->changed, &timers->lock, &due);
        } else {
            TAILQ_REMOVE(&timers->list, timer, link);
            timer->is_set = false;
            pthread_mutex_unlock(&timers->lock);
            timer->fire(timer->context);
            pthread_mutex_lock(&timers->lock);
        }
    }
    pthread_mutex_unlock(&timers->lock);
    return NULL;
}

static void release(void *timers)
{
    timers_stop(timers);
}

const struct error *timers_start(struct arena *arena, struct timers **started)
{
    struct timers *timers = ARENA_NEW(arena, struct timers);
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&timers->changed, &attributes);
    pthread_mutex_init(&timers->lock, NULL);
    TAILQ_INIT(&timers->list);
    TRY(thread_start(arena, "alarms", keep_time, timers, &timers->thread));
    arena_defer(arena, release, timers);
    *started = timers;
    return NULL;
}

void timers_set(struct timers *timers, struct timer *timer, int64_t delay)
{
    assert(!timer->is_set);
    pthread_mutex_lock(&timers->lock);
    timer->due_at = nanoseconds_now() + delay * NANOSECONDS_IN_MILLISECOND;
    timer->is_set = true;
    /* A new timer is usually among the last to be due. */
    struct timer *earlier = TAILQ_LAST(&timers->list, timer_list);
    while (earlier != NULL && earlier->due_at > timer->due_at) {
        earlier = TAILQ_PREV(earlier, timer_list, link);
    }
    if (earlier == NULL) {
        TAILQ_INSERT_HEAD(&timers->list, timer, link);
    } else {
        TAILQ_INSERT_AFTER(&timers->list, earlier, timer, link);
    }
    pthread_cond_signal(&timers->changed);
    pthread_mutex_unlock(&timers->lock);
}

void timers_expire_now(struct timers *timers, struct timer *timer)
{
    pthread_mutex_lock(&timers->lock);
    if (timer->is_set) {
        TAILQ_REMOVE(&timers->list, timer, link);
        timer->due_at = 0;
        TAILQ_INSERT_HEAD(&timers->list, timer, link);
        pthread_cond_signal(&timers->changed);
    }
    pthread_mutex_unlock(&timers->lock);
}

void timers_stop(struct timers *timers)
{
    pthread_mutex_lock(&timers->lock);
    bool was_running = !timers->is_stopping;
    timers->is_stopping = true;
    pthread_cond_signal(&timers->changed);
    pthread_mutex_unlock(&timers->lock);
    if (was_running) {
        pthread_join(timers->thread, NULL);
    }
}
