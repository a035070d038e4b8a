/* The guard chain: what every request passes before its handler runs. */
#pragma once

#include "route/exchange.h"

/* The pipeline that puts the guards around the router's routes. It goes with the arena. The caller
 * adds the functions that present responses. */
struct pipeline *guard_pipeline(struct arena *arena, const struct services *services,
                                const struct router *router);

/* Enforces the access rule of the request's route. */
const struct error *guard_check_access(struct request *request) MUST_CHECK;
