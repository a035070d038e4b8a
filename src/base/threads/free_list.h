/* Idle things that are costly to make, such as connections, kept for any thread to use again. */
#pragma once

#include "base/arena.h"

struct free_list;

/* Returns an empty free_list for at most `capacity` things. With the arena, those on it are
 * released.
 */
struct free_list *free_list_new(struct arena *arena, size_t capacity, void (*release)(void *thing));

/* The thing that was put back last, or NULL. */
void *free_list_take(struct free_list *free_list);

/* Keeps the thing, or releases it if there is no room. */
void free_list_put(struct free_list *free_list, void *thing);
