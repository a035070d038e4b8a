/* Amounts of money as people of any country type them: "19,90", "€1.234,56", "Rp 49.000,-". */
#pragma once

#include "base/text.h"

enum {
    MAX_AMOUNT_READINGS = 2
};

struct typed_amount {
    /* The number as digits with an optional point. "49.000" has two readings, because its point may
     * group thousands or start the decimals. The one with thousands comes first. */
    const char *readings[MAX_AMOUNT_READINGS];
    size_t reading_count;
    const char *sign; /* what stands beside the number, folded as by unicode_fold(); may be "" */
    bool is_negative;
};

/* Reads valid UTF-8. False unless it has exactly one number, with its digits properly grouped. */
bool typed_amount_parse(struct arena *arena, struct text typed,
                        struct typed_amount *amount) MUST_CHECK;
