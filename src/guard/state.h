/* What the guards keep between requests. Private to this folder. */
#pragma once

#include "route/exchange.h"

#include <stdatomic.h>

struct guard_state {
    const struct token_kind *const *token_kinds; /* ended by NULL */
    const struct signer *csrf_signer;
    atomic_bool has_warned_of_proxy;
    struct counters *bad_credentials; /* in this process, so that an event thread can read them */
};
