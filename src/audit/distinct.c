#include "audit/distinct.h"

#include <string.h>

void distinct_add(struct distinct_count *count, uint64_t hash)
{
    size_t position = count->length;
    while (position > 0 && count->smallest[position - 1] > hash) {
        position--;
    }
    if (position == DISTINCT_SAMPLE_SIZE ||
        (position > 0 && count->smallest[position - 1] == hash)) {
        return;
    }
    if (count->length < DISTINCT_SAMPLE_SIZE) {
        count->length++;
    }
    memmove(&count->smallest[position + 1], &count->smallest[position],
            (count->length - 1 - position) * sizeof hash);
    count->smallest[position] = hash;
}

int64_t distinct_estimate(const struct distinct_count *count)
{
    if (count->length < DISTINCT_SAMPLE_SIZE) {
        return (int64_t)count->length;
    }
    double fraction = (double)count->smallest[DISTINCT_SAMPLE_SIZE - 1] / (double)UINT64_MAX;
    return MAXIMUM((int64_t)((DISTINCT_SAMPLE_SIZE - 1) / fraction), DISTINCT_SAMPLE_SIZE);
}
