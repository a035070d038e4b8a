/* The text of a code, such as DL001-X7K9M2P4Q8RT-A3: the asset's id, twelve random characters of
 * Crockford's base 32, and two check characters. */
#pragma once

#include "core/task.h"

/* Generates a new code for the asset. */
const char *code_generate(struct arena *arena, int64_t asset_id);

/* Returns the canonical form of a code that someone typed, or NULL if its format or its check
 * characters are wrong. Punctuation and words around the code are ignored. */
const char *code_normalise(struct arena *arena, struct text typed);

/* Returns the part of a code that may be stored and shown, such as "DL001-X7K9". */
const char *code_prefix(struct arena *arena, const char *code);

/* Returns the hash under which a code is stored. A code's sixty random bits are few enough for a
 * brute-force search, so the hash is keyed. */
const char *code_hash(struct task *task, const char *code);
