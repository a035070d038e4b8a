#include "base/threads/thread_pool.h"

#include "base/threads/thread.h"

#include <assert.h>
#include <sys/resource.h>

/* This niceness gives a thread about a quarter of a contested core. */
enum {
    LOW_PRIORITY_NICENESS = 5
};

struct pool {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct pool_job *first;
    struct pool_job *last;
    size_t reserved; /* reserved queue slots, whether or not their job has been submitted */
    struct pool_options options;
    bool is_stopping;
    size_t thread_count;
    pthread_t *threads;
};

/* Returns NULL once the pool is stopping and has no job left. */
static struct pool_job *wait_for_job(struct pool *pool)
{
    pthread_mutex_lock(&pool->lock);
    while (pool->first == NULL && !(pool->is_stopping && pool->reserved == 0)) {
        pthread_cond_wait(&pool->changed, &pool->lock);
    }
    struct pool_job *job = pool->first;
    if (job != NULL) {
        pool->first = job->next;
        pool->reserved--;
    }
    if (pool->is_stopping) {
        pthread_cond_broadcast(&pool->changed);
    }
    pthread_mutex_unlock(&pool->lock);
    return job;
}

static void *run_worker(void *context)
{
    struct pool *pool = context;
    /* On Linux, setpriority() affects only the calling thread. */
    if (pool->options.is_low_priority) {
        setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + LOW_PRIORITY_NICENESS);
    }
    for (struct pool_job *job = wait_for_job(pool); job != NULL; job = wait_for_job(pool)) {
        job->run(job->context);
    }
    return NULL;
}

static void release(void *pool)
{
    pool_stop(pool);
}

const struct error *pool_start(struct arena *arena, struct pool_options options,
                               struct pool **started)
{
    struct pool *pool = ARENA_NEW(arena, struct pool);
    pthread_mutex_init(&pool->lock, NULL);
    pthread_cond_init(&pool->changed, NULL);
    pool->options = options;
    pool->threads = ARENA_ARRAY(arena, pthread_t, options.thread_count);
    arena_defer(arena, release, pool);
    for (; pool->thread_count < options.thread_count; pool->thread_count++) {
        TRY(thread_start(arena, options.name, run_worker, pool,
                         &pool->threads[pool->thread_count]));
    }
    *started = pool;
    return NULL;
}

static bool reserve_slot(struct pool *pool, size_t capacity)
{
    pthread_mutex_lock(&pool->lock);
    bool has_room = !pool->is_stopping && pool->reserved < capacity;
    if (has_room) {
        pool->reserved++;
    }
    pthread_mutex_unlock(&pool->lock);
    return has_room;
}

bool pool_reserve(struct pool *pool)
{
    return reserve_slot(pool, pool->options.capacity);
}

bool pool_reserve_past_capacity(struct pool *pool)
{
    return reserve_slot(pool, SIZE_MAX);
}

void pool_submit(struct pool *pool, struct pool_job *job)
{
    job->next = NULL;
    pthread_mutex_lock(&pool->lock);
    assert(pool->reserved > 0);
    if (pool->first == NULL) {
        pool->first = job;
    } else {
        pool->last->next = job;
    }
    pool->last = job;
    pthread_mutex_unlock(&pool->lock);
    pthread_cond_signal(&pool->changed);
}

void pool_stop(struct pool *pool)
{
    pthread_mutex_lock(&pool->lock);
    pool->is_stopping = true;
    pthread_cond_broadcast(&pool->changed);
    pthread_mutex_unlock(&pool->lock);
    while (pool->thread_count > 0) {
        pthread_join(pool->threads[--pool->thread_count], NULL);
    }
}
