/* Link tokens: 64 URL-safe characters, derived from a stored random seed and app_key.
 *
 *     secret = HMAC(key("link token"), seed)
 *     token  = base64url(secret + first 16 bytes of HMAC(key("link seal"), secret))
 *
 * The database has the seed and the token's SHA-256, and neither gives the token without app_key.
 * The seal lets an event thread turn away a made-up token without asking the database. */
#pragma once

#include "core/task.h"

struct link_token {
    const char *seed;
    const char *hash;
};

/* Generates a token, and returns the seed and the hash that are stored for it. */
struct link_token link_token_new(struct task *task);

/* Derives the token from its stored seed. */
const char *link_token_from_seed(struct task *task, const char *seed);

/* Whether this installation made `token`. It may have been revoked since. */
bool link_token_has_valid_mac(struct task *task, struct text token);
