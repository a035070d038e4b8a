#include "base/threads/free_list.h"

#include <pthread.h>

struct free_list {
    pthread_mutex_t lock;
    void **items;
    size_t count;
    size_t capacity;
    void (*release)(void *item);
};

static void clear(void *context)
{
    struct free_list *free_list = context;
    while (free_list->count > 0) {
        free_list->release(free_list->items[--free_list->count]);
    }
}

struct free_list *free_list_new(struct arena *arena, size_t capacity, void (*release)(void *item))
{
    struct free_list *free_list = ARENA_NEW(arena, struct free_list);
    pthread_mutex_init(&free_list->lock, NULL);
    free_list->items = ARENA_ARRAY(arena, void *, capacity);
    free_list->capacity = capacity;
    free_list->release = release;
    arena_defer(arena, clear, free_list);
    return free_list;
}

void *free_list_take(struct free_list *free_list)
{
    pthread_mutex_lock(&free_list->lock);
    void *item = free_list->count > 0 ? free_list->items[--free_list->count] : NULL;
    pthread_mutex_unlock(&free_list->lock);
    return item;
}

void free_list_put(struct free_list *free_list, void *item)
{
    pthread_mutex_lock(&free_list->lock);
    bool has_room = free_list->count < free_list->capacity;
    if (has_room) {
        free_list->items[free_list->count++] = item;
    }
    pthread_mutex_unlock(&free_list->lock);
    if (!has_room) {
        free_list->release(item);
    }
}
