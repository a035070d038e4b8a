/* Amounts of money: their conversions, and their text for programs and for people. */
#include "base/text/money.h"
#include "base/text/typed_amount.h"
#include "support.h"

enum {
    SAMPLES = 200,
    MAX_EXPONENT = 4,
};

static struct money money_of(int64_t minor_units, const char *code)
{
    struct money money;
    assert_true(money_from_stored(minor_units, code, &money));
    return money;
}

static void an_amount_converts_exactly_both_ways_in_every_currency(void **state)
{
    uint64_t seed = 1;
    for (size_t index = 0; currency_at(index) != NULL; index++) {
        const struct currency *currency = currency_at(index);
        assert_ptr_equal(currency_find(text_of(currency->code)), currency);
        for (int sample = 0; sample < SAMPLES; sample++) {
            size_t bound = (size_t)1 << (1 + random_below(&seed, 31));
            struct money money = {(int64_t)random_below(&seed, bound), currency};
            struct money again;
            assert_true(
                money_from_decimal(text_of(money_to_decimal(*state, money)), currency, &again));
            assert_true(money_equals(money, again));

            int exponent = (int)random_below(&seed, MAX_EXPONENT + 1);
            int64_t divisor = 1;
            for (int place = exponent; place < currency->exponent; place++) {
                divisor *= 10;
            }
            int64_t units = 0;
            bool is_exact = money_to_scaled(money, exponent, &units);
            assert_int_equal(is_exact, money.minor_units % divisor == 0);
            if (is_exact) {
                assert_true(money_from_scaled(units, exponent, currency, &again));
                assert_true(money_equals(money, again));
            }
        }
    }
}

static void scaling_refuses_a_remainder_and_an_overflow(void **state)
{
    (void)state;
    int64_t units = 0;
    assert_true(money_to_scaled(money_of(4900000, "IDR"), 0, &units));
    assert_int_equal(units, 49000);
    assert_true(money_to_scaled(money_of(500, "ISK"), 2, &units));
    assert_int_equal(units, 50000);
    assert_false(money_to_scaled(money_of(4900050, "IDR"), 0, &units));
    assert_false(money_to_scaled(money_of(INT64_MAX / 99, "JPY"), 2, &units));
    assert_false(
        money_from_scaled(INT64_MIN / 9, 1, currency_find(TEXT("eur")), &(struct money){0}));
}

static void decimal_text_is_strict(void **state)
{
    const struct currency *euro = currency_find(TEXT("EUR"));
    const char *wrong[] = {"",
                           ".",
                           "5.",
                           ".5",
                           "-5",
                           "+5",
                           "5,0",
                           "1e3",
                           " 5",
                           "1.2.0",
                           "1..0",
                           "19.901",
                           "92233720368547758.08"};
    struct money money;
    for (size_t index = 0; index < COUNT_OF(wrong); index++) {
        assert_false(money_from_decimal(text_of(wrong[index]), euro, &money));
    }
    assert_true(money_from_decimal(TEXT("92233720368547758.0700"), euro, &money));
    assert_int_equal(money.minor_units, INT64_MAX);
    assert_string_equal(money_to_decimal(*state, money_of(INT64_MIN, "EUR")),
                        "-92233720368547758.08");
    assert_string_equal(money_to_decimal(*state, money_of(5, "KWD")), "0.005");
    assert_false(money_from_stored(5, NULL, &money));
    assert_false(money_from_stored(5, "XXX", &money));
}

static void text_for_people_follows_the_language(void **state)
{
    static const struct {
        int64_t minor_units;
        const char *code;
        const char *language;
        const char *text;
    } cases[] = {
        {1990, "EUR", NULL, "19.90 EUR"},           {500, "JPY", "ja", "500 JPY"},
        {4900000, "IDR", "en", "49,000 IDR"},       {4900000, "IDR", "id", "49.000 IDR"},
        {250000, "VND", "zh-Hans", "250,000 VND"},  {123456, "EUR", "de-DE", "1.234,56 EUR"},
        {123456, "EUR", "fr", "1\u00a0234,56 EUR"}, {123456, "CHF", "de-CH-1996", "1’234.56 CHF"},
        {123456, "MXN", "es-MX", "1,234.56 MXN"},   {-12345600, "USD", "en", "-123,456 USD"},
    };
    for (size_t index = 0; index < COUNT_OF(cases); index++) {
        struct money money = money_of(cases[index].minor_units, cases[index].code);
        assert_string_equal(money_format(*state, money, cases[index].language), cases[index].text);
    }
}

static void typed_amounts_give_every_reading_and_no_other(void **state)
{
    static const char *const cases[][2] = {
        {"19,90", "19.90"},
        {"49.000", "49000 49.000"},
        {"49,000", "49000 49.000"},
        {"0.500", "0.500"},
        {"1234.567", "1234.567"},
        {"1.234,56", "1234.56"},
        {"1,234.567", "1234.567"},
        {"1.234.567", "1234567"},
        {"1\u202f234,56", "1234.56"},
        {"1’234.50", "1234.50"},
        {"12,34,567", "1234567"},
        {"49 000", "49000"},
        {"１９．９０", "19.90"},
        {"١٩٫٩٠", "19.90"},
        {"$.99", "0.99"},
        {"Rs.99", "99"},
        {"19,–", "19"},
        {"", ""},
        {"€", ""},
        {"1,2,3", ""},
        {"1.234.56", ""},
        {"1,234 567", ""},
        {"19 90", ""},
        {"5-10", ""},
        {"1e300", ""},
        {"19⁹⁹", ""},
        {"1..5", ""},
        {"1½", ""},
    };
    for (size_t index = 0; index < COUNT_OF(cases); index++) {
        struct typed_amount amount;
        bool is_amount = typed_amount_parse(*state, text_of(cases[index][0]), &amount);
        struct strings readings = {amount.readings, is_amount ? amount.reading_count : 0};
        assert_string_equal(strings_join(*state, readings, " "), cases[index][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ARENA_TEST(an_amount_converts_exactly_both_ways_in_every_currency),
        ARENA_TEST(scaling_refuses_a_remainder_and_an_overflow),
        ARENA_TEST(decimal_text_is_strict),
        ARENA_TEST(text_for_people_follows_the_language),
        ARENA_TEST(typed_amounts_give_every_reading_and_no_other),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
