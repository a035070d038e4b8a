#include "base/text/typed_amount.h"

#include "base/text/buffer.h"
#include "base/text/unicode.h"

#define DIGITS "0123456789"

enum {
    RADIX = 10,
    GROUP_LENGTH = 3,
    INDIAN_GROUP_LENGTH = 2, /* of every group but the last, as in 12,34,567 */
    MAX_SIMPLIFIED_LENGTH = 256,
};

/* The zeroes of ASCII, Arabic, Persian, Devanagari, Bengali, Thai, Burmese and full-width digits.
 */
static const int32_t zeroes[] = {'0', 0x0660, 0x06f0, 0x0966, 0x09e6, 0x0e50, 0x1040, 0xff10};

static const struct {
    const char *typed;
    const char *plain;
} punctuation[] = {
    {"’", "'"}, {"\u066c", "'"}, {"\u066b", "."}, {"。", "."}, {"−", "-"}, {"–", "-"}, {"—", "-"},
};

/* Returns the plainest form of one character. It is NULL for one that only looks like a digit,
 * since folding "19⁹⁹" would make 1999 of it. */
static const char *simplify_character(struct arena *arena, int32_t code_point,
                                      struct text character)
{
    for (size_t index = 0; index < COUNT_OF(zeroes); index++) {
        if (code_point >= zeroes[index] && code_point < zeroes[index] + RADIX) {
            return text_of_integer(arena, code_point - zeroes[index]).bytes;
        }
    }
    for (size_t index = 0; index < COUNT_OF(punctuation); index++) {
        if (text_is(character, punctuation[index].typed)) {
            return punctuation[index].plain;
        }
    }
    const char *folded = unicode_fold(arena, text_copy(arena, character));
    return strpbrk(folded, DIGITS) == NULL ? folded : NULL;
}

static const char *simplify(struct arena *arena, struct text typed)
{
    struct buffer simple = buffer_new(arena, MAX_SIMPLIFIED_LENGTH);
    while (typed.length > 0) {
        struct text character = typed;
        int32_t code_point = unicode_take(&typed);
        character.length -= typed.length;
        const char *plain = simplify_character(arena, code_point, character);
        if (plain == NULL) {
            return NULL;
        }
        buffer_add_string(&simple, plain);
    }
    return simple.has_overflowed ? NULL : buffer_string(&simple);
}

static bool is_digits(struct text text)
{
    for (size_t index = 0; index < text.length; index++) {
        if (!ascii_is_digit(text.bytes[index])) {
            return false;
        }
    }
    return text.length > 0;
}

static bool is_group(struct texts groups, size_t index)
{
    struct text group = groups.items[index];
    if (!is_digits(group) || group.length > GROUP_LENGTH) {
        return false;
    }
    if (index == 0) {
        return group.bytes[0] != '0';
    }
    return group.length >= (index == groups.count - 1 ? GROUP_LENGTH : INDIAN_GROUP_LENGTH);
}

/* Returns the digits of a whole number, or NULL unless one kind of separator groups them all. */
static const char *ungroup(struct arena *arena, const char *whole)
{
    const char *separator = whole + strspn(whole, DIGITS);
    if (*separator == '\0') {
        return whole;
    }
    struct texts groups = texts_split(arena, text_of(whole), (struct text){separator, 1});
    for (size_t index = 0; index < groups.count; index++) {
        if (!is_group(groups, index)) {
            return NULL;
        }
    }
    return texts_join(arena, groups, TEXT("")).bytes;
}

/* Takes the last separator for the decimal mark. Returns NULL if it cannot be one. */
static const char *read_with_decimals(struct arena *arena, struct text number)
{
    struct text whole = number;
    while (whole.length > 0 && ascii_is_digit(whole.bytes[whole.length - 1])) {
        whole.length--;
    }
    if (!text_ends_with(whole, ".") && !text_ends_with(whole, ",")) {
        return NULL;
    }
    struct text fraction = text_skip(number, whole.length);
    whole.length--;
    const char *digits = ungroup(arena, text_copy(arena, whole));
    if (digits == NULL || text_has(whole, number.bytes[whole.length])) {
        return NULL;
    }
    return arena_format(arena, "%s.%.*s", whole.length > 0 ? digits : "0", TEXT_FORMAT(fraction));
}

static void add_reading(struct typed_amount *amount, const char *reading)
{
    if (reading != NULL) {
        amount->readings[amount->reading_count++] = reading;
    }
}

/* The offset at which the number starts. The point of "$.99" is part of it, and that of "Rs.99" is
 * not. */
static size_t start_of_number(const char *text)
{
    size_t start = strcspn(text, DIGITS);
    bool follows_mark = start > 0 && (text[start - 1] == '.' || text[start - 1] == ',');
    bool is_abbreviation = start > 1 && ascii_is_letter(text[start - 2]);
    return follows_mark && !is_abbreviation ? start - 1 : start;
}

bool typed_amount_parse(struct arena *arena, struct text typed, struct typed_amount *amount)
{
    *amount = (struct typed_amount){0};
    const char *simple = simplify(arena, typed);
    if (simple == NULL || strpbrk(simple, DIGITS) == NULL) {
        return false;
    }
    struct text before = {simple, start_of_number(simple)};
    struct text number = text_of(simple + before.length);
    while (!ascii_is_digit(number.bytes[number.length - 1])) {
        number.length--;
    }
    struct text after = text_of(number.bytes + number.length);
    /* A dash may stand for "no cents". */
    if (!text_take_prefix(&after, ",-") && !text_take_prefix(&after, ".-")) {
        text_take_prefix(&after, "/-");
    }
    if (strspn(number.bytes, DIGITS "., '") < number.length) {
        return false;
    }
    add_reading(amount, ungroup(arena, text_copy(arena, number)));
    add_reading(amount, read_with_decimals(arena, number));
    amount->is_negative = text_has(before, '-');
    before = text_trim(before);
    after = text_trim(after);
    /* "$5 USD" names its currency twice, and the second is the more exact. */
    bool repeats_dollar = text_is(before, "$") && after.length > 0;
    amount->sign = TEXT_JOIN(arena, repeats_dollar ? TEXT("") : before, after).bytes;
    return amount->reading_count > 0;
}
