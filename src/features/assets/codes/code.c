#include "features/assets/codes/code.h"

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

/* Returns the code that `letters` spell, which are all that follows "DL" without separators; or
 * NULL if their shape or their check characters are wrong. */
static const char *code_of_letters(struct arena *arena, struct text letters)
{
    if (letters.length < MIN_DIGITS + RANDOM_LENGTH + CHECK_LENGTH) {
        return NULL;
    }
    size_t digits = letters.length - RANDOM_LENGTH - CHECK_LENGTH;
    char *normalised = text_copy(arena, letters);
    for (size_t index = 0; index < letters.length; index++) {
        normalised[index] = normalise_character(normalised[index]);
        if (index < digits ? !ascii_is_digit(normalised[index])
                           : !text_has(TEXT(ALPHABET), normalised[index])) {
            return NULL;
        }
    }
    if (digits > MIN_DIGITS && normalised[0] == '0') {
        return NULL;
    }
    struct text body = {normalised, letters.length - CHECK_LENGTH};
    const char *code = code_to_text(arena, body);
    return text_ends_with(text_of(code), normalised + body.length) ? code : NULL;
}

static bool starts_with_letter_or_digit(struct text text)
{
    return text.length > 0 && ascii_is_word(text.bytes[0], "");
}

/* Whether a code can end where `rest` begins. Scripts without case put no space between words, so
 * their letters may follow at once. */
static bool is_end_of_word(struct text rest)
{
    text_take_prefix(&rest, "-");
    struct text after = rest;
    if (after.length > 0) {
        unicode_take(&after);
    }
    unsigned classes = unicode_classes(text_head(rest, rest.length - after.length));
    return (classes & (CHARACTER_UPPER | CHARACTER_LOWER | CHARACTER_DIGIT)) == 0;
}

/* The fewest letters that the code in `rest`, which follows "DL", can have. Where a dash shows the
 * length of the id, a code that is cut short is thus never taken for one with a shorter id. */
static size_t min_letters(struct text rest)
{
    size_t digits = 0;
    while (digits < rest.length && ascii_is_digit(rest.bytes[digits])) {
        digits++;
    }
    bool is_id = digits <= MAX_DIGITS && !text_starts_with(rest, "0") &&
                 text_starts_with(text_skip(rest, digits), "-");
    return (is_id ? digits : MIN_DIGITS) + RANDOM_LENGTH + CHECK_LENGTH;
}

/* Reads the code that `rest`, which is folded, starts with. NULL if it starts with none. */
static const char *read_code(struct arena *arena, struct text rest)
{
    if (!text_take_prefix(&rest, "d")) {
        return NULL;
    }
    rest = unicode_skip_separators(rest);
    if (!text_take_prefix(&rest, "l")) {
        return NULL;
    }
    char letters[MAX_DIGITS + RANDOM_LENGTH + CHECK_LENGTH];
    size_t count = 0;
    size_t min_count = min_letters(rest);
    const char *code = NULL;
    rest = unicode_skip_separators(rest);
    while (code == NULL && count < sizeof letters && starts_with_letter_or_digit(rest)) {
        letters[count++] = rest.bytes[0];
        rest = text_skip(rest, 1);
        if (count >= min_count && is_end_of_word(rest)) {
            code = code_of_letters(arena, (struct text){letters, count});
        }
        rest = unicode_skip_separators(rest);
    }
    return code;
}

const char *code_normalise(struct arena *arena, struct text typed)
{
    struct text folded = text_of(unicode_fold(arena, text_copy(arena, typed)));
    const char *code = NULL;
    for (size_t start = 0; code == NULL && start < folded.length; start++) {
        if (start == 0 || !ascii_is_word(folded.bytes[start - 1], "")) {
            code = read_code(arena, text_skip(folded, start));
        }
    }
    return code;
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
