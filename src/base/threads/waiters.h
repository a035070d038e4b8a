/* Wait queues for requests that sleep until another request in this process frees a resource.
 *
 * A wake-up is only a hint. It may be missed, or the resource may be freed on another node, so
 * every waiter also sets a timer, and checks the resource again when either wakes it. */
#pragma once

#include "base/arena.h"

#include <sys/queue.h>

struct waiters;

/* Embedded in whatever waits. */
struct waiter {
    TAILQ_ENTRY(waiter) link;
    uint64_t topic_hash;
    bool is_queued;
    void (*wake)(void *context); /* called at most once, under a lock, so it must be brief */
    void *context;
};

/* Returns empty queues, which are freed with the arena. */
struct waiters *waiters_new(struct arena *arena);

/* Queues a waiter whose `wake` and `context` are set. */
void waiters_add(struct waiters *waiters, struct waiter *waiter, const char *topic);

/* Takes an added waiter off its queue, if it is still there. On return its `wake` is not running
 * and will not be called. */
void waiters_remove(struct waiters *waiters, struct waiter *waiter);

/* Wakes whoever has waited longest for `topic`, if anyone waits. */
void waiters_wake_one(struct waiters *waiters, const char *topic);

/* Wakes all who wait for `topic`. */
void waiters_wake_all(struct waiters *waiters, const char *topic);
