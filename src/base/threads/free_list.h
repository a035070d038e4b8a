/* A thread-safe free list of idle objects that are costly to create, such as connections. */
#pragma once

#include "base/arena.h"

struct free_list;

/* Returns an empty list for at most `capacity` items. The items that are on it when the arena is
 * freed are released. */
struct free_list *free_list_new(struct arena *arena, size_t capacity, void (*release)(void *item));

/* Removes and returns the most recently added item, or NULL if the list is empty. */
void *free_list_take(struct free_list *free_list);

/* Adds the item, or releases it if the list is full. */
void free_list_put(struct free_list *free_list, void *item);
