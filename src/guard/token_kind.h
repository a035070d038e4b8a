/* A kind of bearer token that a feature adds besides the access tokens of sessions. */
#pragma once

#include "core/task.h"

struct token_kind {
    const char *prefix; /* by which its tokens are recognised */
    /* Finds the token, and makes it the task's actor. A refusal has the kind ERROR_UNAUTHENTICATED,
     * and still sets `*token` if the token is known. */
    const struct error *(*authenticate)(struct task *task, struct text text, const void **token);
    /* Checks an authenticated token again, once the request's body has arrived. */
    const struct error *(*confirm)(struct task *task, struct text text, const void **token);
    /* The error for a valid token on a route that needs a user's session. */
    const struct error *wrong_route_error;
};
