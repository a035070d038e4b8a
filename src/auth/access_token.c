#include "auth/access_token.h"

#include "base/memory.h"
#include "core/keyring.h"

#include <inttypes.h>
#include <jwt.h>
#include <stdlib.h>

#define PURPOSE "access token"

enum {
    MAX_TOKEN_LENGTH = 1024
};

const char *access_token_write(struct task *task, const struct access_claims *claims)
{
    struct digest key = keyring_derive(task->services->keyring, PURPOSE);
    jwt_t *jwt = NULL;
    jwt_new(&jwt);
    int failure = jwt_set_alg(memory_require(jwt), JWT_ALG_HS256, (const unsigned char *)key.bytes,
                              sizeof key.bytes);
    failure |= jwt_add_grant(jwt, "sub", arena_format(task->arena, "%" PRId64, claims->user_id));
    failure |= jwt_add_grant_int(jwt, "sid", claims->session_id);
    failure |= jwt_add_grant_int(jwt, "gen", claims->generation);
    failure |= jwt_add_grant_int(jwt, "iat", task->now / SECOND);
    failure |= jwt_add_grant_int(jwt, "exp", claims->expires_at / SECOND);
    /* With these arguments, the calls can fail only for lack of memory. */
    char *token = memory_require(failure == 0 ? jwt_encode_str(jwt) : NULL);
    jwt_free(jwt);
    arena_defer(task->arena, free, token);
    return token;
}

bool access_token_read(struct task *task, const char *token, struct access_claims *claims)
{
    struct digest key = keyring_derive(task->services->keyring, PURPOSE);
    jwt_t *jwt = NULL;
    if (strlen(token) > MAX_TOKEN_LENGTH || !text_is_word(text_of(token), "-_.") ||
        jwt_decode(&jwt, token, (const unsigned char *)key.bytes, sizeof key.bytes) != 0) {
        return false;
    }
    /* libjwt verifies with whatever algorithm the token names, so check that it is HS256. */
    bool is_ours =
        jwt_get_alg(jwt) == JWT_ALG_HS256 &&
        text_to_integer(text_of(jwt_get_grant(jwt, "sub")), &claims->user_id) &&
        !__builtin_mul_overflow(jwt_get_grant_int(jwt, "exp"), SECOND, &claims->expires_at);
    claims->session_id = jwt_get_grant_int(jwt, "sid");
    claims->generation = jwt_get_grant_int(jwt, "gen");
    jwt_free(jwt);
    return is_ours;
}
