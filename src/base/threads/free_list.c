#include "base/threads/free_list.h"

#include <pthread.h>

struct shelf {
    pthread_mutex_t lock;
    void **things;
    size_t count;
    size_t capacity;
    void (*release)(void *thing);
};

static void clear(void *context)
{
    struct shelf *shelf = context;
    while (shelf->count > 0) {
        shelf->release(shelf->things[--shelf->count]);
    }
}

struct shelf *shelf_new(struct arena *arena, size_t capacity, void (*release)(void *thing))
{
    struct shelf *shelf = ARENA_NEW(arena, struct shelf);
    pthread_mutex_init(&shelf->lock, NULL);
    shelf->things = ARENA_ARRAY(arena, void *, capacity);
    shelf->capacity = capacity;
    shelf->release = release;
    arena_defer(arena, clear, shelf);
    return shelf;
}

void *shelf_take(struct shelf *shelf)
{
    pthread_mutex_lock(&shelf->lock);
    void *thing = shelf->count > 0 ? shelf->things[--shelf->count] : NULL;
    pthread_mutex_unlock(&shelf->lock);
    return thing;
}

void shelf_put(struct shelf *shelf, void *thing)
{
    pthread_mutex_lock(&shelf->lock);
    bool has_room = shelf->count < shelf->capacity;
    if (has_room) {
        shelf->things[shelf->count++] = thing;
    }
    pthread_mutex_unlock(&shelf->lock);
    if (!has_room) {
        shelf->release(thing);
    }
}
