#include "features/accounts/totp/codes.h"

#include "base/crypto.h"
#include "base/text/encoding.h"
#include "base/text/unicode.h"

#include <inttypes.h>
#include <limits.h>

#define KEY_ALPHABET "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567"
/* Crockford's alphabet has no letter that can be mistaken for a digit. */
#define RECOVERY_ALPHABET "0123456789abcdefghjkmnpqrstvwxyz"

/* Some apps ignore a URI's settings and assume these, so they are fixed. */
enum {
    STEP_DURATION = 30 * SECOND,
    CODE_LENGTH = 6,
    CODE_MODULUS = 1000000
};

enum {
    OFFSET_MASK = 0x0f,
    BASE32_BITS = 5,
    RECOVERY_CODE_SIZE = 15, /* 120 bits, which need no slow hash */
    GROUP_LENGTH = 4,
    MAX_ISSUER_SIZE = 100 /* so that the longest URI still fits in a QR code */
};

const char *totp_code_at(struct arena *arena, struct text secret, int64_t time)
{
    uint64_t step = (uint64_t)(time / STEP_DURATION);
    char counter[sizeof step];
    for (size_t index = sizeof counter; index > 0; index--, step >>= CHAR_BIT) {
        counter[index - 1] = (char)(step & UCHAR_MAX);
    }
    struct text mac = crypto_hmac_sha1(arena, secret, (struct text){counter, sizeof counter});
    size_t offset = (unsigned char)mac.bytes[mac.length - 1] & OFFSET_MASK;
    uint32_t number = 0;
    for (size_t index = 0; index < sizeof number; index++) {
        number = number << CHAR_BIT | (unsigned char)mac.bytes[offset + index];
    }
    return arena_format(arena, "%0*" PRIu32, CODE_LENGTH, (number & INT32_MAX) % CODE_MODULUS);
}

/* If two steps have the same code, the later one is given, so that spending it spends both. */
int64_t totp_matching_step(struct arena *arena, struct text secret, const char *code, int64_t now)
{
    int64_t step = 0;
    for (int64_t time = now - STEP_DURATION; time <= now + STEP_DURATION; time += STEP_DURATION) {
        if (crypto_equals(text_of(totp_code_at(arena, secret, time)), text_of(code))) {
            step = time / STEP_DURATION;
        }
    }
    return step;
}

/* The number of bytes must be a multiple of five, which leaves no bits over. */
static const char *base32_encode(struct arena *arena, struct text bytes, const char *alphabet)
{
    char *encoded = arena_allocate(arena, bytes.length * CHAR_BIT / BASE32_BITS + 1);
    size_t length = 0;
    unsigned pending = 0;
    unsigned pending_bits = 0;
    for (size_t index = 0; index < bytes.length; index++) {
        pending = pending << CHAR_BIT | (unsigned char)bytes.bytes[index];
        pending_bits += CHAR_BIT;
        while (pending_bits >= BASE32_BITS) {
            pending_bits -= BASE32_BITS;
            encoded[length++] = alphabet[pending >> pending_bits];
            pending &= (1U << pending_bits) - 1;
        }
    }
    return encoded;
}

const char *totp_key_text(struct arena *arena, struct text secret)
{
    return base32_encode(arena, secret, KEY_ALPHABET);
}

/* Apps split the label at its first colon, escaped or not, so the issuer may have none. */
const char *totp_uri(struct arena *arena, const char *issuer, const char *account, const char *key)
{
    const char *name = strings_join(arena, strings_split(arena, text_of(issuer), ":"), " ");
    name = unicode_repair(arena, text_of(name), MAX_ISSUER_SIZE);
    name = percent_encode(arena, text_of(name), "");
    return arena_format(arena, "otpauth://totp/%s:%s?secret=%s&issuer=%s", name,
                        percent_encode(arena, text_of(account), ""), key, name);
}

const char *recovery_code_generate(struct arena *arena)
{
    char bytes[RECOVERY_CODE_SIZE];
    crypto_random(bytes, sizeof bytes);
    return base32_encode(arena, (struct text){bytes, sizeof bytes}, RECOVERY_ALPHABET);
}

const char *otp_in_groups(struct arena *arena, const char *code, const char *separator)
{
    struct strings groups = {0};
    for (struct text rest = text_of(code); rest.length > 0; rest = text_skip(rest, GROUP_LENGTH)) {
        strings_add(arena, &groups, text_copy(arena, text_head(rest, GROUP_LENGTH)));
    }
    return strings_join(arena, groups, separator);
}

static char digit_for_lookalike(char byte)
{
    switch (byte) {
    case 'o':
        return '0';
    case 'i':
    case 'l':
        return '1';
    default:
        return byte;
    }
}

static bool has_only_digits(const char *code)
{
    return *code != '\0' && code[strspn(code, "0123456789")] == '\0';
}

const char *otp_normalise(struct arena *arena, const char *typed)
{
    struct text rest = unicode_skip_separators(text_of(unicode_fold(arena, typed)));
    char *code = arena_allocate(arena, rest.length + 1);
    size_t length = 0;
    while (rest.length > 0) {
        const char *start = rest.bytes;
        unicode_take(&rest);
        /* The first byte of a character outside ASCII is enough to make the code a wrong one. */
        code[length++] = digit_for_lookalike(*start);
        rest = unicode_skip_separators(rest);
    }
    if (length < CODE_LENGTH && has_only_digits(code)) {
        return arena_format(arena, "%0*d%s", (int)(CODE_LENGTH - length), 0, code);
    }
    return code;
}

bool otp_is_from_app(const char *code)
{
    return strlen(code) == CODE_LENGTH && has_only_digits(code);
}
