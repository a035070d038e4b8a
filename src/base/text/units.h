/* Durations, sizes and boolean values as people write them. */
#pragma once

#include "base/text.h"

/* Reads "90", "15m", "2 hours", "1.5h" or "1h30m" into milliseconds. A bare number is seconds. */
bool duration_parse(struct text text, int64_t *duration);

/* Reads "4096", "50MB" or "1.5 GiB" into bytes. KB, MB, GB and TB are powers of 1,024 too. */
bool size_parse(struct text text, int64_t *size);

/* Reads true, yes, on or 1, and their opposites, in any letter case. */
bool boolean_parse(struct text text, bool *boolean);

/* Formats a duration in the largest unit that divides it, as in "7 days" or "90 minutes". */
const char *duration_describe(struct arena *arena, int64_t duration);

/* Formats a size, as in "512 B", "50 MiB" or "1.5 GiB". */
const char *size_describe(struct arena *arena, int64_t size);
