/* The text of a code, such as DL001-X7K9M2P4Q8RT-A3: the asset's id, twelve random characters of
 * Crockford's base 32, and two check characters. */
#pragma once

#include "core/task.h"

/* A new code for the asset. */
const char *code_generate(struct arena *arena, int64_t asset_id);

/* The code that someone means by `typed`, in its one spelling; NULL if its shape or its check
 * characters are wrong. */
const char *code_normalise(struct arena *arena, struct text typed);

/* What may be stored and shown: "DL001-X7K9". */
const char *code_prefix(struct arena *arena, const char *code);

/* What a code is stored as. Sixty bits are few enough to search through, so the hash is keyed. */
const char *code_hash(struct task *task, const char *code);
