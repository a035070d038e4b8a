#include "features/assets/code.h"

#include "base/text/encoding.h"
#include "base/text/unicode.h"
#include "core/keyring.h"

#include <inttypes.h>

#define ALPHABET "0123456789ABCDEFGHJKMNPQRSTVWXYZ"

enum {
    BASE = 32,
    RANDOM_LENGTH = 12,
    CHECK_LENGTH = 2,
    SHOWN_LENGTH = 4,
    MIN_DIGITS = 3,
    MAX_DIGITS = 18,
    /* The largest prime that two characters can hold. */
    MODULUS = 1021,
};

/* Read in base 32, a whole code is a multiple of the modulus. A wrong character changes that number
 * by d * 32^n and a swap by d * 31 * 32^n, with 0 < |d| < 32; the prime divides neither. */
static int check_value(struct text body)
{
    /* The remainder starts at 1, so that leading zeroes affect the check value. */
    int remainder = 1;
    for (size_t index = 0; index < body.length; index++) {
        const char *alphabet = ALPHABET;
        int value = (int)(strchr(alphabet, body.bytes[index]) - alphabet);
        remainder = (remainder * BASE + value) % MODULUS;
    }
    return (MODULUS - remainder * BASE * BASE % MODULUS) % MODULUS;
}

/* Formats a code and appends its check characters. `body` is the asset's id followed by the random
 * part. */
static const char *code_to_text(struct arena *arena, struct text body)
{
    size_t digits = body.length - RANDOM_LENGTH;
    int check = check_value(body);
    return arena_format(arena, "DL%.*s-%.*s-%c%c", TEXT_FORMAT(text_head(body, digits)),
                        TEXT_FORMAT(text_skip(body, digits)), ALPHABET[check / BASE],
                        ALPHABET[check % BASE]);
}

const char *code_generate(struct arena *arena, int64_t asset_id)
{
    char random[RANDOM_LENGTH];
    crypto_random(random, sizeof random);
    for (size_t index = 0; index < sizeof random; index++) {
        random[index] = ALPHABET[(unsigned char)random[index] % BASE];
    }
    return code_to_text(arena, text_of(arena_format(arena, "%0*" PRId64 "%.*s", MIN_DIGITS,
                                                    asset_id, RANDOM_LENGTH, random)));
}

static char normalise_character(char typed)
{
    char upper = ascii_upper(typed);
    if (upper == 'O') {
        return '0';
    }
    return (char)(upper == 'I' || upper == 'L' ? '1' : upper);
}

const char *code_normalise(struct arena *arena, struct text typed)
{
    struct text folded = text_of(unicode_fold(arena, text_copy(arena, typed)));
    struct text rest = text_of(unicode_strip_separators(arena, folded));
    if (!text_take_prefix_caseless(&rest, "DL") ||
        rest.length < MIN_DIGITS + RANDOM_LENGTH + CHECK_LENGTH ||
        rest.length > MAX_DIGITS + RANDOM_LENGTH + CHECK_LENGTH) {
        return NULL;
    }
    size_t digits = rest.length - RANDOM_LENGTH - CHECK_LENGTH;
    char *normalised = text_copy(arena, rest);
    for (size_t index = 0; index < rest.length; index++) {
        normalised[index] = normalise_character(normalised[index]);
        if (index < digits ? !ascii_is_digit(normalised[index])
                           : !text_has(TEXT(ALPHABET), normalised[index])) {
            return NULL;
        }
    }
    if (digits > MIN_DIGITS && normalised[0] == '0') {
        return NULL;
    }
    struct text body = {normalised, rest.length - CHECK_LENGTH};
    const char *code = code_to_text(arena, body);
    return text_ends_with(text_of(code), normalised + body.length) ? code : NULL;
}

const char *code_prefix(struct arena *arena, const char *code)
{
    return text_copy(arena, text_head(text_of(code), strcspn(code, "-") + 1 + SHOWN_LENGTH));
}

const char *code_hash(struct task *task, const char *code)
{
    struct digest key = keyring_derive(task->services->keyring, "download code");
    struct digest hash = crypto_hmac(&key, text_of(code));
    return hex_encode(task->arena, digest_text(&hash));
}
