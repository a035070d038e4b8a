/* Estimates how many different values were seen, in fixed memory, by the "k minimum values" method:
 * the more uniform hashes there are, the closer the smallest of them lie to zero. */
#pragma once

#include "base/common.h"

enum {
    DISTINCT_SAMPLE_SIZE = 256
};

/* A zero-initialised struct is an empty count. */
struct distinct_count {
    size_t length;
    uint64_t smallest[DISTINCT_SAMPLE_SIZE]; /* in ascending order */
};

void distinct_add(struct distinct_count *count, uint64_t hash);

/* The estimate is exact below DISTINCT_SAMPLE_SIZE. From there on, the standard error is about
 * 6%. */
int64_t distinct_estimate(const struct distinct_count *count);
