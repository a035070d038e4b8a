/* Expiry checks that tolerate a clock which is set back, or which was once ahead. */
#pragma once

#include "base/common.h"

/* How far two readings of the time of day may disagree, between threads or nodes, before one of
 * them is taken to be wrong. */
enum {
    CLOCK_TOLERANCE = MINUTE
};

/* Whether something that was issued at `start` to last for `lifetime` is valid at `now`. A start
 * more than one lifetime ahead came from a wrong clock, and counts as expired: otherwise a token
 * made while the clock was a year ahead would last for a year. */
static inline bool lifetime_covers(int64_t start, int64_t lifetime, int64_t now)
{
    return now - start < lifetime && start - now < lifetime;
}

/* lifetime_covers() as an SQL condition, from expressions for the start, the end and the
 * present. */
#define LIFETIME_COVERS_SQL(start, end, now) \
    "(" now " < " end " AND " start " - " now " < " end " - " start ")"
