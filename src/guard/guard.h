/* The guard chain: what every request passes before its handler runs. */
#pragma once

#include "route/exchange.h"

/* Returns the pipeline that puts the guards around the router's routes. It is freed with the arena.
 * The caller adds the functions that render responses. `token_kinds` is NULL-terminated. */
struct pipeline *guard_pipeline(struct arena *arena, const struct services *services,
                                const struct router *router,
                                const struct token_kind *const *token_kinds);
