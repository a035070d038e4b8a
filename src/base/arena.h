/* Memory and other resources that are released together. One thread uses an arena at a time. */
#pragma once

#include "base/common.h"

#include <stdarg.h>

struct arena;

#define ARENA_NEW(arena, type) ((type *)arena_allocate(arena, sizeof(type)))
#define ARENA_ARRAY(arena, type, count) ((type *)arena_allocate(arena, sizeof(type) * (count)))

/* Returns an empty arena. */
struct arena *arena_new(void);

/* Like arena_new(), with a first block of `size` bytes. */
struct arena *arena_new_sized(size_t size);

/* Runs the clean-ups, newest first, and then releases the memory. `arena` may be NULL. */
void arena_free(struct arena *arena);

/* Returns zeroed memory, aligned for any type. */
void *arena_allocate(struct arena *arena, size_t size);

/* Like arena_allocate(), with unspecified contents, so that unused pages stay untouched. */
void *arena_reserve(struct arena *arena, size_t size);

/* Grows an allocation from `size` to `new_size` bytes, like realloc(). The old memory may be freed,
 * so no pointer into it may be kept. `memory` may be NULL if `size` is 0. */
void *arena_grow(struct arena *arena, void *memory, size_t size, size_t new_size);

/* Has arena_free() call `release(resource)`. Call it as soon as the resource is acquired. */
void arena_defer(struct arena *arena, void (*release)(void *), void *resource);

/* Makes `arena` own `child`: arena_free() frees it as one of the clean-ups. */
void arena_adopt(struct arena *arena, struct arena *child);

/* Returns a copy of `string`, or NULL for NULL. */
char *arena_copy(struct arena *arena, const char *string);

/* These return a string formatted as by printf(). */
char *arena_format(struct arena *arena, const char *format, ...) PRINTF_LIKE(2, 3);
char *arena_format_list(struct arena *arena, const char *format, va_list arguments)
    PRINTF_LIKE(2, 0);

/* The bytes that the arena has taken from the heap. */
size_t arena_size(const struct arena *arena);
