/* A kind of bearer token that a feature adds beside the sessions' own. */
#pragma once

#include "core/task.h"

struct token_kind {
    const char *prefix; /* by which its tokens are recognised */
    /* Finds the token, and makes it the task's actor. A refusal has the kind ERROR_UNAUTHENTICATED,
     * and still sets `*token` if the token is known. */
    const struct error *(*authenticate)(struct task *task, struct text text, const void **token);
    /* The same for a token that has passed already, once the request's body has arrived. */
    const struct error *(*confirm)(struct task *task, struct text text, const void **token);
    /* The refusal of a valid token on a route that is for people. */
    const struct error *out_of_place;
};
