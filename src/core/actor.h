/* Who is acting, as far as is known. */
#pragma once

#include "base/address.h"

struct actor {
    struct address address;
    const char *user_agent; /* as it was sent */
    const char *country;    /* as a trusted proxy gave it, if one did */
    const char *client_name;
    int64_t token_id; /* of a bearer token that is no session's */
    int64_t user_id;
    const char *username;
    const char *email;
};

/* The user agent, fit to be stored: valid UTF-8, and not too long. */
const char *actor_agent(struct arena *arena, const struct actor *actor);

/* The hash of the user agent and, if asked, of the subscriber's address. */
const char *actor_fingerprint(struct arena *arena, const struct actor *actor, bool with_address);
