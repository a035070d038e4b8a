/* Uses of a row, such as a link's deliveries, gathered in memory and written in batches, so that
 * counting never makes a response wait. */
#pragma once

#include "core/task.h"

/* A kind of count. Declare it as a constant. */
struct tally_kind {
    /* Adds $2 uses, the last at the time $3 and from the address $4, to the row with the id $1. */
    const char *sql;
};

/* The SQL of a kind that keeps a count and the time of the last use. A later stored time is kept,
 * since another node may have written it. If it is more than a minute ahead, it came from a wrong
 * clock and is overwritten. */
#define TALLY_SQL(table, id, count, last_at)                                  \
    "UPDATE " table " SET " count " = " count " + $2, " last_at " = CASE"     \
    " WHEN " last_at " - $3 BETWEEN 0 AND 60000 THEN " last_at " ELSE $3 END" \
    " WHERE " id " = $1"

/* Returns an empty set of tallies that is freed with the arena. */
struct tallies *tallies_new(struct arena *arena);

/* Counts one use of the row `id` at the task's time. */
void tally_count(struct task *task, const struct tally_kind *kind, int64_t id);

/* Writes the accumulated counts. Those that cannot be written are kept for the next flush. */
const struct error *tallies_flush(struct task *task) MUST_CHECK;
