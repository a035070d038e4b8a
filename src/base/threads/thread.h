/* Named threads, and tickers, which call a function at intervals. */
#pragma once

#include "base/error.h"

#include <pthread.h>

/* Starts a thread whose name, of at most 15 bytes, shows in debuggers and profilers. */
const struct error *thread_start(struct arena *arena, const char *name, void *(*run)(void *),
                                 void *context, pthread_t *thread) MUST_CHECK;

/* Calls `tick` on a thread of its own, at once and then after each pause of `interval`, until the
 * arena is freed. */
const struct error *ticker_start(struct arena *arena, const char *name, int64_t interval,
                                 void (*tick)(void *), void *context) MUST_CHECK;

/* The number of cores that this process may use. */
int64_t thread_core_count(void);
