#include "audit/distinct.h"

#include <string.h>

void distinct_add(struct distinct_count *count, uint64_t hash)
{
    size_t place = count->length;
    while (place > 0 && count->smallest[place - 1] > hash) {
        place--;
    }
    if (place == DISTINCT_SAMPLE_SIZE || (place > 0 && count->smallest[place - 1] == hash)) {
        return;
    }
    if (count->length < DISTINCT_SAMPLE_SIZE) {
        count->length++;
    }
    memmove(&count->smallest[place + 1], &count->smallest[place],
            (count->length - 1 - place) * sizeof hash);
    count->smallest[place] = hash;
}

int64_t distinct_estimate(const struct distinct_count *count)
{
    if (count->length < DISTINCT_SAMPLE_SIZE) {
        return (int64_t)count->length;
    }
    double share = (double)count->smallest[DISTINCT_SAMPLE_SIZE - 1] / (double)UINT64_MAX;
    return MAXIMUM((int64_t)((DISTINCT_SAMPLE_SIZE - 1) / share), DISTINCT_SAMPLE_SIZE);
}
