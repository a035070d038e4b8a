/* The actor: who performs a task, as far as that is known. */
#pragma once

#include "base/address.h"

struct actor {
    struct address address;
    const char *user_agent; /* as it was sent */
    const char *country;    /* as a trusted proxy gave it, if one did */
    const char *client_name;
    int64_t token_id; /* of a bearer token that does not belong to a session */
    int64_t user_id;
    const char *username;
    const char *email;
};

/* The user agent in a form that can be stored: valid UTF-8, and truncated if it is long. */
const char *actor_agent(struct arena *arena, const struct actor *actor);

/* The hash of the user agent and, if `with_address` is set, of the address (its /64 for IPv6). */
const char *actor_fingerprint(struct arena *arena, const struct actor *actor, bool with_address);
