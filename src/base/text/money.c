#include "base/text/money.h"

#include "base/text/buffer.h"

#include <inttypes.h>

enum {
    RADIX = 10,
    GROUP_LENGTH = 3,
    MAX_FORMATTED_LENGTH = 64,
};

#define NO_BREAK_SPACE "\u00a0"

struct notation {
    const char *group_separator;
    const char *decimal_mark;
    const char *languages; /* each between spaces */
};

/* The separators that Unicode's CLDR gives for Latin digits. The first row also serves every
 * language that has none. */
static const struct notation notations[] = {
    {",", ".", " es-419 es-DO es-GT es-HN es-MX es-NI es-PA es-PE es-PR es-SV es-US "},
    {".", ",", " az bs ca da de el es eu fo gl hr id is it jv lb lo mk nl pt ro sl sr su tr vi "},
    {NO_BREAK_SPACE, ",",
     " af be bg cs de-AT en-ZA es-CR et fi fr hu hy ka kk ky lt lv nb nn no pl pt-PT ru sk sq sv"
     " uk uz "},
    {"’", ".", " de-CH de-LI it-CH "},
};

bool money_from_stored(int64_t minor_units, const char *code, struct money *money)
{
    *money = (struct money){minor_units, code == NULL ? NULL : currency_find(text_of(code))};
    return money->currency != NULL;
}

bool money_equals(struct money left, struct money right)
{
    return left.minor_units == right.minor_units && left.currency == right.currency;
}

/* Multiplies by 10^places, where `places` may be negative. */
static bool shift(int64_t number, int places, int64_t *shifted)
{
    for (; places > 0; places--) {
        if (__builtin_mul_overflow(number, RADIX, &number)) {
            return false;
        }
    }
    for (; places < 0; places++) {
        if (number % RADIX != 0) {
            return false;
        }
        number /= RADIX;
    }
    *shifted = number;
    return true;
}

bool money_to_scaled(struct money money, int exponent, int64_t *units)
{
    return shift(money.minor_units, exponent - money.currency->exponent, units);
}

bool money_from_scaled(int64_t units, int exponent, const struct currency *currency,
                       struct money *money)
{
    money->currency = currency;
    return shift(units, currency->exponent - exponent, &money->minor_units);
}

static bool append_digits(struct text digits, int64_t *number)
{
    for (size_t index = 0; index < digits.length; index++) {
        char digit = digits.bytes[index];
        if (!ascii_is_digit(digit) || __builtin_mul_overflow(*number, RADIX, number) ||
            __builtin_add_overflow(*number, digit - '0', number)) {
            return false;
        }
    }
    return true;
}

bool money_from_decimal(struct text decimal, const struct currency *currency, struct money *money)
{
    struct text fraction = decimal;
    struct text whole = text_cut(&fraction, '.');
    if (whole.length == 0 || text_ends_with(decimal, ".")) {
        return false;
    }
    while (text_ends_with(fraction, "0")) {
        fraction.length--;
    }
    int64_t units = 0;
    return fraction.length <= (size_t)currency->exponent && append_digits(whole, &units) &&
           append_digits(fraction, &units) &&
           money_from_scaled(units, (int)fraction.length, currency, money);
}

const char *money_to_decimal(struct arena *arena, struct money money)
{
    bool is_negative = money.minor_units < 0;
    uint64_t magnitude = is_negative ? -(uint64_t)money.minor_units : (uint64_t)money.minor_units;
    int exponent = money.currency->exponent;
    const char *digits = arena_format(arena, "%0*" PRIu64, exponent + 1, magnitude);
    int whole_length = (int)strlen(digits) - exponent;
    return arena_format(arena, "%s%.*s%s%s", is_negative ? "-" : "", whole_length, digits,
                        exponent > 0 ? "." : "", digits + whole_length);
}

/* Tries the whole tag, and then ever shorter ones: "de-CH-1996", "de-CH", "de". */
static const struct notation *notation_of(struct arena *arena, struct text language)
{
    for (; language.length > 0; text_cut_last(&language, '-')) {
        struct text word = TEXT_JOIN(arena, TEXT(" "), language, TEXT(" "));
        for (size_t index = 0; index < COUNT_OF(notations); index++) {
            if (strstr(notations[index].languages, word.bytes) != NULL) {
                return &notations[index];
            }
        }
    }
    return &notations[0];
}

const char *money_format(struct arena *arena, struct money money, const char *language)
{
    const struct notation *notation = notation_of(arena, text_of(language));
    struct buffer formatted = buffer_new(arena, MAX_FORMATTED_LENGTH);
    struct text fraction = text_of(money_to_decimal(arena, money));
    if (text_take_prefix(&fraction, "-")) {
        buffer_add_byte(&formatted, '-');
    }
    struct text whole = text_cut(&fraction, '.');
    for (size_t index = 0; index < whole.length; index++) {
        if (index > 0 && (whole.length - index) % GROUP_LENGTH == 0) {
            buffer_add_string(&formatted, notation->group_separator);
        }
        buffer_add_byte(&formatted, whole.bytes[index]);
    }
    bool is_whole = money_to_scaled(money, 0, &(int64_t){0});
    if (!is_whole) {
        buffer_format(&formatted, "%s%.*s", notation->decimal_mark, TEXT_FORMAT(fraction));
    }
    buffer_format(&formatted, " %s", money.currency->code);
    return buffer_string(&formatted);
}
