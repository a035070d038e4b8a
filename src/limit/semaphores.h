/* Counting semaphores by key, which limit concurrent operations in this process. Private to
 * limit/. */
#pragma once

#include "base/hash_table.h"

#include <pthread.h>
#include <sys/queue.h>

/* The right to run one operation, held until it is released. */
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

/* Returns an empty set of semaphores, which is freed with the arena. */
struct semaphores *semaphores_new(struct arena *arena);

/* Returns a permit allocated in `arena`, or NULL if the key already has `limit` permits. */
struct permit *semaphores_acquire(struct semaphores *semaphores, struct arena *arena,
                                  const char *key, int64_t limit);
void semaphores_release(struct semaphores *semaphores, struct permit *permit);

/* Lists every permit as two strings: its key and then its id. */
struct strings semaphores_list(struct semaphores *semaphores, struct arena *arena);
