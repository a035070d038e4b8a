/* A limit on the memory that many requests hold together. Safe to use from any thread. */
#pragma once

#include "base/arena.h"

#include <stdatomic.h>

struct budget {
    int64_t limit;
    _Atomic int64_t used;
};

/* One holder's part of a budget. */
struct reservation;

/* Returns an empty reservation, which is given back when the arena is freed. */
struct reservation *reservation_new(struct arena *arena, struct budget *budget);

/* Grows the reservation to `size` bytes; false if the budget lacks the room. A reservation that is
 * alone always fits, so a small budget cannot rule out what another limit allows. */
bool reservation_grow(struct reservation *reservation, int64_t size);

/* The same for memory that the holder can do without, which may fill only half of the budget. */
bool reservation_grow_if_spare(struct reservation *reservation, int64_t size);
