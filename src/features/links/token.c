#include "features/links/token.h"

#include "base/text/encoding.h"
#include "core/keyring.h"

enum {
    SEED_SIZE = 24,
    SEAL_SIZE = 16,
    TOKEN_LENGTH = 64
};

static struct digest keyed_hash(struct task *task, const char *purpose, struct text message)
{
    struct digest key = keyring_derive(task->services->keyring, purpose);
    return crypto_hmac(&key, message);
}

static const char *seal(struct task *task, struct text secret)
{
    char token[DIGEST_SIZE + SEAL_SIZE];
    memcpy(token, secret.bytes, DIGEST_SIZE);
    memcpy(token + DIGEST_SIZE, keyed_hash(task, "link seal", secret).bytes, SEAL_SIZE);
    return base64_encode(task->arena, (struct text){token, sizeof token}, BASE64_URL);
}

const char *link_token_from_seed(struct task *task, const char *seed)
{
    struct digest secret = keyed_hash(task, "link token", text_of(seed));
    return seal(task, digest_text(&secret));
}

struct link_token link_token_new(struct task *task)
{
    const char *seed = crypto_random_hex(task->arena, SEED_SIZE);
    const char *token = link_token_from_seed(task, seed);
    return (struct link_token){.seed = seed,
                               .hash = crypto_sha256_hex(task->arena, text_of(token))};
}

bool link_token_has_valid_mac(struct task *task, struct text token)
{
    struct text bytes;
    return token.length == TOKEN_LENGTH && base64_decode(task->arena, token, BASE64_URL, &bytes) &&
           crypto_equals(token, text_of(seal(task, text_head(bytes, DIGEST_SIZE))));
}
