/* How many things each key has under way in this process. Private to the counters. */
#pragma once

#include "base/hash_table.h"

#include <pthread.h>
#include <sys/queue.h>

/* One thing under way. */
struct permit {
    LIST_ENTRY(permit) link;
    struct semaphore *semaphore;
    const char *key;
    const char *id; /* unique among all nodes */
};

struct semaphores {
    pthread_mutex_t lock;
    uint64_t seed;
    struct hash_table table;
    LIST_HEAD(, permit) all;
};

/* Returns an empty set that goes with the arena. */
struct semaphores *semaphores_new(struct arena *arena);

/* A permit in `arena`, or NULL if the key has `limit` already. */
struct permit *semaphores_acquire(struct semaphores *semaphores, struct arena *arena,
                                  const char *key, int64_t limit);
void semaphores_release(struct semaphores *semaphores, struct permit *permit);

/* The key and then the id of every permit. */
struct strings semaphores_list(struct semaphores *semaphores, struct arena *arena);
