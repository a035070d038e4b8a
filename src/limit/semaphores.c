#include "limit/semaphores.h"

#include "base/crypto.h"
#include "base/memory.h"

#include <stdlib.h>

enum {
    ID_SIZE = 12
};

/* The places of one key. It exists only while there are any. */
struct crowd {
    struct table_node node;
    int64_t count;
    char key[];
};

static void clear(void *table)
{
    table_clear(table);
}

struct places *places_new(struct arena *arena)
{
    struct places *places = ARENA_NEW(arena, struct places);
    pthread_mutex_init(&places->lock, NULL);
    crypto_random(&places->seed, sizeof places->seed);
    arena_defer(arena, clear, &places->crowds);
    return places;
}

static struct crowd *crowd_of(struct places *places, struct text key)
{
    uint64_t hash = table_hash(places->seed, key);
    struct crowd *crowd = (struct crowd *)table_find(&places->crowds, hash, key);
    if (crowd == NULL) {
        crowd = memory_allocate(1, sizeof *crowd + key.length);
        memcpy(crowd->key, key.bytes, key.length);
        crowd->node = (struct table_node){.hash = hash, .key = {crowd->key, key.length}};
        table_add(&places->crowds, &crowd->node);
    }
    return crowd;
}

struct place *places_enter(struct places *places, struct arena *arena, const char *key,
                           int64_t limit)
{
    struct place *place = NULL;
    pthread_mutex_lock(&places->lock);
    struct crowd *crowd = crowd_of(places, text_of(key));
    if (crowd->count < limit) {
        crowd->count++;
        place = ARENA_NEW(arena, struct place);
        *place =
            (struct place){.crowd = crowd, .key = key, .id = crypto_random_hex(arena, ID_SIZE)};
        LIST_INSERT_HEAD(&places->all, place, link);
    }
    pthread_mutex_unlock(&places->lock);
    return place;
}

void places_leave(struct places *places, struct place *place)
{
    pthread_mutex_lock(&places->lock);
    LIST_REMOVE(place, link);
    if (--place->crowd->count == 0) {
        table_remove(&places->crowds, &place->crowd->node);
        free(place->crowd);
    }
    pthread_mutex_unlock(&places->lock);
}

struct strings places_list(struct places *places, struct arena *arena)
{
    struct strings list = {0};
    pthread_mutex_lock(&places->lock);
    for (const struct place *place = LIST_FIRST(&places->all); place != NULL;
         place = LIST_NEXT(place, link)) {
        strings_add(arena, &list, arena_copy(arena, place->key));
        strings_add(arena, &list, arena_copy(arena, place->id));
    }
    pthread_mutex_unlock(&places->lock);
    return list;
}
