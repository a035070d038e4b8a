/* Heap allocation that does not fail.
 *
 * Every size that a caller can influence is capped before it reaches here, so a failure means that
 * the machine is out of memory. The process then ends, which loses nothing acknowledged. */
#pragma once

#include "base/common.h"

/* Returns zeroed memory for `count` items. Release it with free(). */
void *memory_allocate(size_t count, size_t size);

/* Returns memory with unspecified contents. Release it with free(). */
void *memory_reserve(size_t size);

/* Returns `pointer`, the result of a library's allocation, or ends the process if it is NULL. */
void *memory_require(void *pointer);
