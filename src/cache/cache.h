/* Immutable values that event threads can use without waiting, bounded in bytes.
 *
 * A value names the topics that it was read from, such as "link:17". Changes are numbered, and a
 * value holds as long as none of its topics has changed since just before it was read. So a change
 * costs one store, and a slow reader cannot put back what a change has invalidated. */
#pragma once

#include "base/error.h"

struct cache;
struct cache_entry;
struct task;

/* One sort of cached value. Declare it as a constant: its address keeps its keys apart. */
struct cache_kind {
    /* Builds the value for `key` in the entry's arena. An error is not cached. */
    const struct error *(*load)(struct task *task, struct cache_entry *entry, struct text key,
                                const void **value);
};

/* Returns a cache that goes with the arena. It keeps nothing until it is trusted. */
struct cache *cache_new(struct arena *arena, size_t budget);

/* Finds the value or loads it; on an event thread a miss gives error_would_wait. The value stays
 * in memory as long as the task's arena does. Of the workers that miss one key at the same moment,
 * one loads it and the others wait for that. */
const struct error *cache_get(struct task *task, const struct cache_kind *kind, struct text key,
                              const void **value) MUST_CHECK;

/* For loaders: the arena that lives and dies with the value. */
struct arena *cache_entry_arena(struct cache_entry *entry);

/* For loaders: the value is invalidated by a change to `topic`. */
void cache_entry_depends_on(struct cache_entry *entry, const char *topic);

/* For loaders: the value is invalidated at `time`, if that is before the usual ten minutes are up.
 */
void cache_entry_expires(struct cache_entry *entry, int64_t time);

/* For loaders: the value holds `size` bytes outside its arena. */
void cache_entry_weighs(struct cache_entry *entry, size_t size);

/* Invalidate values in this process. Features call db_invalidate(), which reaches the others too.
 */
void cache_invalidate(struct cache *cache, const char *topic);
void cache_invalidate_all(struct cache *cache);

/* Says whether the changes of other processes are arriving. While they are not, every look-up
 * misses. */
void cache_set_trusted(struct cache *cache, bool is_trusted);

/* Frees the values that no longer hold. */
void cache_sweep(struct cache *cache, int64_t now);

/* The bytes in use. */
size_t cache_size(struct cache *cache);
