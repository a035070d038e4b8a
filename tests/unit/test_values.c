/* Units, times and base64. */
#include "base/clock.h"
#include "base/text/encoding.h"
#include "base/text/units.h"
#include "support.h"

#include <inttypes.h>

#define REFUSED INT64_MIN
#define MOMENT (INT64_C(784111777) * SECOND) /* 1994-11-06T08:49:37Z */

struct reading {
    const char *text;
    int64_t value;
};

static void check_readings(bool (*parse)(struct text, int64_t *), const struct reading *readings)
{
    for (; readings->text != NULL; readings++) {
        int64_t value = 0;
        if (!parse(text_of(readings->text), &value)) {
            value = REFUSED;
        }
        if (value != readings->value) {
            fail_msg("\"%s\" gave %" PRId64 ", not %" PRId64, readings->text, value,
                     readings->value);
        }
    }
}

static void durations_are_read_as_people_write_them(void **state)
{
    (void)state;
    static const struct reading readings[] = {
        {"0", 0},
        {"90", 90000},
        {"250ms", 250},
        {"15m", 900000},
        {" 2 Hours ", 7200000},
        {"1.5h", 5400000},
        {"1h30m", 5400000},
        {"1w", 604800000},
        {"", REFUSED},
        {"h", REFUSED},
        {"-1s", REFUSED},
        {"1h30", REFUSED},
        {"1.000", REFUSED},
        {"1 month", REFUSED},
        {"999999999999y", REFUSED},
        {0},
    };
    check_readings(duration_parse, readings);
}

static void sizes_are_read_in_powers_of_1024(void **state)
{
    (void)state;
    static const struct reading readings[] = {
        {"0", 0},           {"4096", 4096},          {"1k", 1024},
        {"50MB", 52428800}, {"1.5 GiB", 1610612736}, {"", REFUSED},
        {"-1", REFUSED},    {"1 000", REFUSED},      {"1,5M", REFUSED},
        {"1M1K", REFUSED},  {"8388608T", REFUSED},   {0},
    };
    check_readings(size_parse, readings);
}

static void quantities_are_described_in_the_largest_fitting_unit(void **state)
{
    assert_string_equal(duration_describe(*state, HOUR), "1 hour");
    assert_string_equal(duration_describe(*state, 90 * MINUTE), "90 minutes");
    assert_string_equal(duration_describe(*state, 7 * DAY), "7 days");
    assert_string_equal(size_describe(*state, 1023), "1023 B");
    assert_string_equal(size_describe(*state, 50 * MIB), "50 MiB");
    assert_string_equal(size_describe(*state, 1536 * MIB), "1.5 GiB");
}

static void times_are_read_in_rfc3339_and_its_short_forms(void **state)
{
    (void)state;
    static const struct reading readings[] = {
        {"1994-11-06T08:49:37Z", MOMENT},
        {"1994-11-06T08:49:37.000Z", MOMENT},
        {"1994-11-06T14:19:37+05:30", MOMENT},
        {"1994-11-06T00:49:37-08:00", MOMENT},
        {"1994-11-06 08:49:37", MOMENT},
        {"1994-11-06T08:49", MOMENT - 37 * SECOND},
        {"1970-01-02", DAY},
        {"2000-02-29", 951782400 * SECOND},
        {"2100-02-29", REFUSED},
        {"1994-13-01", REFUSED},
        {"1994-11-06T25:00:00Z", REFUSED},
        {"1994-11-06T08:49:37Zx", REFUSED},
        {"94-11-06", REFUSED},
        {"", REFUSED},
        {0},
    };
    check_readings(time_from_rfc3339, readings);
}

static bool parse_http_time(struct text text, int64_t *time)
{
    return time_from_http(text.bytes, time);
}

static void times_are_read_in_the_three_forms_of_http(void **state)
{
    (void)state;
    static const struct reading readings[] = {
        {"Sun, 06 Nov 1994 08:49:37 GMT", MOMENT},
        {"Sunday, 06-Nov-94 08:49:37 GMT", MOMENT},
        {"Sun Nov  6 08:49:37 1994", MOMENT},
        {"Sun, 06 Nov 1994 08:49:37 CET", REFUSED},
        {"Thu, 31 Nov 1994 08:49:37 GMT", REFUSED},
        {"", REFUSED},
        {0},
    };
    check_readings(parse_http_time, readings);
}

static void times_are_written_in_whole_seconds(void **state)
{
    (void)state;
    assert_string_equal(time_to_http(MOMENT + 999).string, "Sun, 06 Nov 1994 08:49:37 GMT");
    assert_string_equal(time_to_rfc3339(MOMENT + 999).string, "1994-11-06T08:49:37Z");
    assert_string_equal(time_to_rfc3339(time_add_years(MOMENT, 100)).string,
                        "2094-11-06T08:49:37Z");
}

static void base64_goes_both_ways_in_both_alphabets(void **state)
{
    static const struct {
        const char *bytes;
        const char *encoded[2];
    } cases[] = {
        {"", {"", ""}},
        {"f", {"Zg==", "Zg"}},
        {"fo", {"Zm8=", "Zm8"}},
        {"foobar", {"Zm9vYmFy", "Zm9vYmFy"}},
        {"\xfb\xff", {"+/8=", "-_8"}},
    };
    for (size_t index = 0; index < COUNT_OF(cases); index++) {
        for (enum base64_alphabet alphabet = BASE64_STANDARD; alphabet <= BASE64_URL; alphabet++) {
            const char *encoded = cases[index].encoded[alphabet];
            assert_string_equal(base64_encode(*state, text_of(cases[index].bytes), alphabet),
                                encoded);
            struct text decoded;
            assert_true(base64_decode(*state, text_of(encoded), alphabet, &decoded));
            assert_text(*state, decoded, cases[index].bytes);
        }
    }
}

static void base64_refuses_other_spellings(void **state)
{
    static const struct {
        enum base64_alphabet alphabet;
        const char *text;
    } cases[] = {
        {BASE64_URL, "Zg=="},       {BASE64_URL, "Zh"},
        {BASE64_URL, "Z"},          {BASE64_URL, "+/8"},
        {BASE64_STANDARD, "-_8="},  {BASE64_STANDARD, "Zm9="},
        {BASE64_STANDARD, "Zm 9v"}, {BASE64_STANDARD, "Zg==Zg=="},
        {BASE64_STANDARD, "Zg="},   {BASE64_STANDARD, "Zm9v===="},
    };
    for (size_t index = 0; index < COUNT_OF(cases); index++) {
        struct text decoded;
        if (base64_decode(*state, text_of(cases[index].text), cases[index].alphabet, &decoded)) {
            fail_msg("\"%s\" was accepted", cases[index].text);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ARENA_TEST(durations_are_read_as_people_write_them),
        ARENA_TEST(sizes_are_read_in_powers_of_1024),
        ARENA_TEST(quantities_are_described_in_the_largest_fitting_unit),
        ARENA_TEST(times_are_read_in_rfc3339_and_its_short_forms),
        ARENA_TEST(times_are_read_in_the_three_forms_of_http),
        ARENA_TEST(times_are_written_in_whole_seconds),
        ARENA_TEST(base64_goes_both_ways_in_both_alphabets),
        ARENA_TEST(base64_refuses_other_spellings),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
