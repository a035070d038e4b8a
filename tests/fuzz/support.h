/* What the fuzz targets share. */
#pragma once

#include "core/task.h"

/* The time of every task: 2026-01-01T00:00:00Z. */
#define FUZZ_NOW (INT64_C(1767225600) * SECOND)

/* Ends the process, which is how a finding is reported, unless the invariant holds. */
#define REQUIRE(invariant) ((invariant) ? (void)0 : report_broken(__FILE__, __LINE__, #invariant))
_Noreturn void report_broken(const char *file, int line, const char *invariant);

/* Each target defines this. No NUL follows the input. */
void fuzz(struct arena *arena, struct text input);

/* Calls fuzz() with an arena of its own. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

/* A copy with nothing behind it, so that AddressSanitizer sees a read past its end. */
struct text exact_copy(struct arena *arena, struct text text);

/* The two texts in a row, followed by a NUL. */
struct text joined(struct arena *arena, struct text first, struct text second);

/* Whether `part` is a view into `whole`. */
bool lies_within(struct text part, struct text whole);

/* A number from 0 to `bound` - 1 that depends on all of the input, and on nothing else. */
size_t choose_below(struct text input, size_t bound);

/* A task from 192.0.2.1 whose keys and settings are all zeroes, and that has no storage. */
struct task bare_task(struct arena *arena);
