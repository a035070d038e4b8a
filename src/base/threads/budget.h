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

/* Returns an empty reservation, which is released when the arena is freed. */
struct reservation *reservation_new(struct arena *arena, struct budget *budget);

/* Grows the reservation to `size` bytes, or returns false if the budget lacks the room. The only
 * reservation of a budget always fits, so a small budget cannot refuse what another limit
 * allows. */
bool reservation_grow(struct reservation *reservation, int64_t size);

/* Like reservation_grow(), for memory that the holder can do without. Such memory may fill only
 * half of the budget. */
bool reservation_grow_if_spare(struct reservation *reservation, int64_t size);

/* For a holder without an arena, which must call budget_give_back() itself. False if there is no
 * room. */
bool budget_take(struct budget *budget, int64_t size);

/* Like budget_take(), for memory that cannot be refused. It may overdraw the budget. */
void budget_charge(struct budget *budget, int64_t size);

void budget_give_back(struct budget *budget, int64_t size);

/* Whether less than half of the budget is in use. */
bool budget_is_spare(const struct budget *budget);
