/* How many things each key has under way in this process. Private to the counters. */
#pragma once

#include "base/hash_table.h"

#include <pthread.h>
#include <sys/queue.h>

/* One thing under way. */
struct place {
    LIST_ENTRY(place) link;
    struct crowd *crowd;
    const char *key;
    const char *id; /* unique among all nodes */
};

struct places {
    pthread_mutex_t lock;
    uint64_t seed;
    struct table crowds;
    LIST_HEAD(, place) all;
};

/* Returns an empty set that goes with the arena. */
struct places *places_new(struct arena *arena);

/* A place in `arena`, or NULL if the key has `limit` already. */
struct place *places_enter(struct places *places, struct arena *arena, const char *key,
                           int64_t limit);
void places_leave(struct places *places, struct place *place);

/* The key and then the id of every place. */
struct strings places_list(struct places *places, struct arena *arena);
