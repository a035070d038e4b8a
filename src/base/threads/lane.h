/* Lanes keep the event threads from waiting for each other. A structure that every request touches
 * has one part for each lane, and each event thread has a lane to itself. */
#pragma once

#include <stddef.h>

enum {
    /* The lane of all threads that have none of their own. */
    SHARED_LANE = 0,
    LANE_COUNT = 33,
    /* Padding of this size keeps two lanes' parts out of one cache line. */
    CACHE_LINE_SIZE = 64
};

/* Gives the calling thread a lane of its own for life, if one is left. */
void lane_claim(void);

/* The calling thread's lane. */
size_t lane_current(void);
