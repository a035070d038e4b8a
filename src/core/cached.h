/* The cache, as a task uses it. cache/cache.h explains how values are invalidated. */
#pragma once

#include "cache/cache.h"
#include "core/task.h"

/* A kind of cached value. Declare it as a constant, since its address is the namespace of its
 * keys. */
struct cache_kind {
    /* Builds the value for `key` in the entry's arena. An error is not cached. */
    const struct error *(*load)(struct task *task, struct cache_entry *entry, struct text key,
                                const void **value);
};

/* Finds the value or loads it. It stays in memory as long as the task's arena does. On an event
 * thread a miss gives error_needs_worker. */
const struct error *cache_get(struct task *task, const struct cache_kind *kind, struct text key,
                              const void **value) MUST_CHECK;

/* Like cache_get(), for a loader that needs more than the task. */
const struct error *cache_get_by_query(struct task *task, const struct cache_query *query,
                                       const void **value) MUST_CHECK;
