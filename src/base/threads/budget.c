#include "base/threads/budget.h"

struct reservation {
    struct budget *budget;
    int64_t size;
};

static void release(void *context)
{
    const struct reservation *reservation = context;
    budget_give_back(reservation->budget, reservation->size);
}

struct reservation *reservation_new(struct arena *arena, struct budget *budget)
{
    struct reservation *reservation = ARENA_NEW(arena, struct reservation);
    reservation->budget = budget;
    arena_defer(arena, release, reservation);
    return reservation;
}

static bool grow_within(struct reservation *reservation, int64_t size, int64_t limit)
{
    int64_t more = size - reservation->size;
    if (more <= 0) {
        return true;
    }
    int64_t used = atomic_load(&reservation->budget->used);
    do {
        bool is_alone = used == reservation->size;
        if (used + more > limit && !is_alone) {
            return false;
        }
    } while (!atomic_compare_exchange_weak(&reservation->budget->used, &used, used + more));
    reservation->size = size;
    return true;
}

bool reservation_grow(struct reservation *reservation, int64_t size)
{
    return grow_within(reservation, size, reservation->budget->limit);
}

bool reservation_grow_if_spare(struct reservation *reservation, int64_t size)
{
    return grow_within(reservation, size, reservation->budget->limit / 2);
}

bool budget_take(struct budget *budget, int64_t size)
{
    return reservation_grow(&(struct reservation){.budget = budget}, size);
}

void budget_charge(struct budget *budget, int64_t size)
{
    atomic_fetch_add(&budget->used, size);
}

void budget_give_back(struct budget *budget, int64_t size)
{
    atomic_fetch_sub(&budget->used, size);
}

bool budget_is_spare(const struct budget *budget)
{
    return atomic_load(&budget->used) < budget->limit / 2;
}
