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

/* For a job that deletes what lifetime_covers() refuses: an SQL condition that spares what has been
 * issued since the job began. If the clock was set forward meanwhile, that would look like the
 * work of a wrong clock. `present` must be a fresh reading of the clock, plus CLOCK_TOLERANCE. */
#define ISSUED_BEFORE_JOB_SQL(start, began, present) \
    "(" start " NOT BETWEEN " began " AND " present ")"
