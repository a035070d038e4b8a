/* Telling a clock that was wrong from clocks that merely differ. */
#pragma once

#include "base/common.h"

/* How far the clock of another node may be ahead. A stored time that is further in the future than
 * this allows was written before the clock was set back. */
enum {
    MAX_CLOCK_SKEW = 5 * MINUTE
};
