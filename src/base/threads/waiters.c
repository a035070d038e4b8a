#include "base/threads/waiters.h"

#include "base/crypto.h"
#include "base/hash_table.h"

#include <pthread.h>

/* Topics share queues by hash. */
enum {
    QUEUE_COUNT = 64
};

struct queue {
    pthread_mutex_t lock;
    TAILQ_HEAD(, waiter) list; /* oldest first */
};

struct waiters {
    uint64_t seed;
    struct queue queues[QUEUE_COUNT];
};

struct waiters *waiters_new(struct arena *arena)
{
    struct waiters *waiters = ARENA_NEW(arena, struct waiters);
    crypto_random(&waiters->seed, sizeof waiters->seed);
    for (size_t index = 0; index < QUEUE_COUNT; index++) {
        pthread_mutex_init(&waiters->queues[index].lock, NULL);
        TAILQ_INIT(&waiters->queues[index].list);
    }
    return waiters;
}

static struct queue *lock_queue(struct waiters *waiters, uint64_t topic_hash)
{
    struct queue *queue = &waiters->queues[topic_hash % QUEUE_COUNT];
    pthread_mutex_lock(&queue->lock);
    return queue;
}

static void unlink_waiter(struct queue *queue, struct waiter *waiter)
{
    TAILQ_REMOVE(&queue->list, waiter, link);
    waiter->is_queued = false;
}

void waiters_add(struct waiters *waiters, struct waiter *waiter, const char *topic)
{
    waiter->topic_hash = hash_text(waiters->seed, text_of(topic));
    struct queue *queue = lock_queue(waiters, waiter->topic_hash);
    TAILQ_INSERT_TAIL(&queue->list, waiter, link);
    waiter->is_queued = true;
    pthread_mutex_unlock(&queue->lock);
}

void waiters_remove(struct waiters *waiters, struct waiter *waiter)
{
    struct queue *queue = lock_queue(waiters, waiter->topic_hash);
    if (waiter->is_queued) {
        unlink_waiter(queue, waiter);
    }
    pthread_mutex_unlock(&queue->lock);
}

static void wake(struct waiters *waiters, const char *topic, size_t count)
{
    uint64_t topic_hash = hash_text(waiters->seed, text_of(topic));
    struct queue *queue = lock_queue(waiters, topic_hash);
    struct waiter *next = TAILQ_FIRST(&queue->list);
    while (next != NULL && count > 0) {
        struct waiter *waiter = next;
        next = TAILQ_NEXT(waiter, link);
        if (waiter->topic_hash == topic_hash) {
            unlink_waiter(queue, waiter);
            waiter->wake(waiter->context);
            count--;
        }
    }
    pthread_mutex_unlock(&queue->lock);
}

void waiters_wake_one(struct waiters *waiters, const char *topic)
{
    wake(waiters, topic, 1);
}

void waiters_wake_all(struct waiters *waiters, const char *topic)
{
    wake(waiters, topic, SIZE_MAX);
}
