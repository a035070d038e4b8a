/* What the unit tests share. */
#pragma once

#include "base/error.h"

/* cmocka needs these before it. */
#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

/* A test whose `*state` is an arena of its own. */
#define ARENA_TEST(test) cmocka_unit_test_setup_teardown(test, arena_set_up, arena_tear_down)

int arena_set_up(void **state);
int arena_tear_down(void **state);

/* Fails with the error's explanation, unless there is none. */
#define assert_succeeds(call) assert_string_equal(outcome_of(call), "success")
const char *outcome_of(const struct error *error);

/* Compares a text with a C string. */
#define assert_text(arena, text, expected) assert_string_equal(text_copy(arena, text), expected)

/* Returns the next pseudo-random number below `bound`, and advances `*seed`. */
size_t random_below(uint64_t *seed, size_t bound);

/* A new folder that is removed, with all in it, when the arena is freed. */
const char *temporary_folder(struct arena *arena);
