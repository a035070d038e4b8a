/* The threads that work between requests. */
#pragma once

#include "core/task.h"

/* Starts the writer of counters and queued events. When the arena is freed it stops, and what is
 * still queued is written. */
const struct error *background_start_writer(struct arena *arena,
                                            const struct services *services) MUST_CHECK;

/* Starts the thread that runs jobs. Freeing the arena waits for the current round of jobs to
 * finish. */
const struct error *background_start_jobs(struct arena *arena,
                                          const struct services *services) MUST_CHECK;
