#include "base/text/units.h"

#include <inttypes.h>

enum {
    DECIMAL = 10,
    MAX_DECIMALS = 3,
    MAX_UNIT_NAMES = 6
};

/* Output uses the first unit of a table that fits, and that unit's first name (or its second, for
 * the plural of a time unit). Input may use any name. */
struct unit {
    int64_t scale;
    const char *names[MAX_UNIT_NAMES];
};

static const struct unit time_units[] = {
    {YEAR, {"year", "years", "y"}},
    {DAY, {"day", "days", "d"}},
    {7 * DAY, {"week", "weeks", "w"}},
    {HOUR, {"hour", "hours", "h", "hr", "hrs"}},
    {MINUTE, {"minute", "minutes", "m", "min", "mins"}},
    {SECOND, {"second", "seconds", "s", "sec", "secs", ""}},
    {1, {"millisecond", "milliseconds", "ms"}},
    {0},
};

static const struct unit size_units[] = {
    {TIB, {"TiB", "TB", "T"}}, {GIB, {"GiB", "GB", "G"}},       {MIB, {"MiB", "MB", "M"}},
    {KIB, {"KiB", "KB", "K"}}, {1, {"B", "byte", "bytes", ""}}, {0},
};

static struct text take_while(struct text *rest, bool (*is_wanted)(char))
{
    size_t length = 0;
    while (length < rest->length && is_wanted(rest->bytes[length])) {
        length++;
    }
    struct text taken = text_head(*rest, length);
    *rest = text_skip(*rest, length);
    return taken;
}

static int64_t scale_of(const struct unit *units, struct text name)
{
    for (; units->scale != 0; units++) {
        for (size_t index = 0; index < MAX_UNIT_NAMES && units->names[index]; index++) {
            if (text_is_caseless(name, units->names[index])) {
                return units->scale;
            }
        }
    }
    return 0;
}

/* Takes one number and its unit off `*rest`. */
static bool take_quantity(struct text *rest, const struct unit *units, int64_t *quantity)
{
    int64_t whole = 0;
    if (!text_to_integer(take_while(rest, ascii_is_digit), &whole)) {
        return false;
    }
    int64_t fraction = 0;
    int64_t divisor = 1;
    if (text_take_prefix(rest, ".")) {
        struct text decimals = take_while(rest, ascii_is_digit);
        if (decimals.length > MAX_DECIMALS || !text_to_integer(decimals, &fraction)) {
            return false;
        }
        for (size_t index = 0; index < decimals.length; index++) {
            divisor *= DECIMAL;
        }
    }
    *rest = text_trim(*rest);
    struct text name = take_while(rest, ascii_is_letter);
    *rest = text_trim(*rest);
    /* Only a plain number may go without a unit: "1.000" and "1 000" could mean a thousand. */
    if (name.length == 0 && (divisor > 1 || rest->length > 0)) {
        return false;
    }
    int64_t scale = scale_of(units, name);
    return scale != 0 && !__builtin_mul_overflow(whole, scale, quantity) &&
           !__builtin_add_overflow(*quantity, fraction * scale / divisor, quantity);
}

bool duration_parse(struct text text, int64_t *duration)
{
    text = text_trim(text);
    /* A duration that ends in a digit must be a single number: in "1h30", some mean minutes and
     * others seconds. */
    if (text.length > 0 && ascii_is_digit(text.bytes[text.length - 1])) {
        return take_quantity(&text, time_units, duration) && text.length == 0;
    }
    *duration = 0;
    do {
        int64_t part = 0;
        if (!take_quantity(&text, time_units, &part) ||
            __builtin_add_overflow(*duration, part, duration)) {
            return false;
        }
    } while (text.length > 0);
    return true;
}

bool size_parse(struct text text, int64_t *size)
{
    text = text_trim(text);
    return take_quantity(&text, size_units, size) && text.length == 0;
}

bool boolean_parse(struct text text, bool *boolean)
{
    static const char *const words[][2] = {
        {"false", "true"}, {"0", "1"}, {"no", "yes"}, {"off", "on"}};
    for (size_t index = 0; index < COUNT_OF(words); index++) {
        *boolean = text_is_caseless(text, words[index][1]);
        if (*boolean || text_is_caseless(text, words[index][0])) {
            return true;
        }
    }
    return false;
}

const char *duration_describe(struct arena *arena, int64_t duration)
{
    if (duration == 0) {
        return "0";
    }
    const struct unit *unit = time_units;
    while (unit->scale > 1 && duration % unit->scale != 0) {
        unit++;
    }
    int64_t count = duration / unit->scale;
    return arena_format(arena, "%" PRId64 " %s", count, unit->names[count == 1 ? 0 : 1]);
}

const char *size_describe(struct arena *arena, int64_t size)
{
    const struct unit *unit = size_units;
    while (unit->scale > 1 && size < unit->scale) {
        unit++;
    }
    int decimals = size % unit->scale == 0 ? 0 : 1;
    return arena_format(arena, "%.*f %s", decimals, (double)size / (double)unit->scale,
                        unit->names[0]);
}
