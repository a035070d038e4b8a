/* Idle things that are costly to make, such as connections, kept for any thread to use again. */
#pragma once

#include "base/arena.h"

struct shelf;

/* Returns an empty shelf for at most `capacity` things. With the arena, those on it are released.
 */
struct shelf *shelf_new(struct arena *arena, size_t capacity, void (*release)(void *thing));

/* The thing that was put back last, or NULL. */
void *shelf_take(struct shelf *shelf);

/* Keeps the thing, or releases it if there is no room. */
void shelf_put(struct shelf *shelf, void *thing);
