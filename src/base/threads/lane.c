#include "base/threads/lane.h"

#include <stdatomic.h>

// NOLINTNEXTLINE(cppcoreguidelines-avoid-non-const-global-variables): each thread has its own
static _Thread_local size_t current = SHARED_LANE;

void lane_claim(void)
{
    static atomic_size_t next = SHARED_LANE + 1;
    size_t lane = atomic_fetch_add(&next, 1);
    current = lane < LANE_COUNT ? lane : SHARED_LANE;
}

size_t lane_current(void)
{
    return current;
}
