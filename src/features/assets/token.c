#include "features/assets/token.h"

#include "base/text/encoding.h"
#include "core/keyring.h"

#include <inttypes.h>

enum {
    NONCE_SIZE = 16,
    ADDRESS_HASH_SIZE = 16,
    MAX_TOKEN_LENGTH = 512
};

static struct text sign(struct task *task, const char *purpose, struct text message, size_t size)
{
    struct digest key = keyring_derive(task->services->keyring, purpose);
    struct digest signature = crypto_hmac(&key, message);
    return text_of(
        base64_encode(task->arena, text_head(digest_text(&signature), size), BASE64_URL));
}

static struct text signature_of(struct task *task, struct text payload)
{
    return sign(task, "download token", payload, DIGEST_SIZE);
}

static struct text address_hash(struct task *task)
{
    struct address_text subscriber = address_network_text(&task->actor.address);
    return sign(task, "download address", text_of(subscriber.string), ADDRESS_HASH_SIZE);
}

const char *download_token_write(struct task *task, int64_t asset_id, int64_t user_id)
{
    struct arena *arena = task->arena;
    const char *plain =
        arena_format(arena, "%" PRId64 ":%" PRId64 ":%s:%" PRId64 ":%s", asset_id, user_id,
                     address_hash(task).bytes, task->now, crypto_random_hex(arena, NONCE_SIZE));
    const char *payload = base64_encode(arena, text_of(plain), BASE64_URL);
    return arena_format(arena, "%s.%s", payload, signature_of(task, text_of(payload)).bytes);
}

enum token_status download_token_read(struct task *task, struct text token,
                                      struct token_claims *claims)
{
    struct text signature = token;
    struct text payload = text_cut(&signature, '.');
    struct text plain;
    *claims = (struct token_claims){0};
    if (token.length > MAX_TOKEN_LENGTH || !text_is_word(signature, "-_") ||
        !base64_decode(task->arena, payload, BASE64_URL, &plain)) {
        return TOKEN_MALFORMED;
    }
    text_to_integer(text_cut(&plain, ':'), &claims->asset_id);
    text_to_integer(text_cut(&plain, ':'), &claims->user_id);
    struct text address = text_cut(&plain, ':');
    text_to_integer(text_cut(&plain, ':'), &claims->issued_at);
    if (!crypto_equals(signature, signature_of(task, payload))) {
        return TOKEN_FORGED;
    }
    return crypto_equals(address, address_hash(task)) ? TOKEN_VALID : TOKEN_WRONG_ADDRESS;
}
