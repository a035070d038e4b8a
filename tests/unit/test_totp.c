/* One-time codes, against the vectors of RFC 4226 and RFC 6238. */
#include "features/accounts/totp/codes.h"
#include "support.h"

#define SECRET TEXT("12345678901234567890")

enum {
    STEP = 30 * SECOND
};

/* The RFC's codes have eight digits, and a code of six is the end of one. */
static void codes_are_those_of_rfc_6238(void **state)
{
    static const struct {
        int64_t seconds;
        const char *code;
    } vectors[] = {
        {59, "94287082"},         {1111111109, "07081804"}, {1111111111, "14050471"},
        {1234567890, "89005924"}, {2000000000, "69279037"}, {20000000000, "65353130"},
    };
    for (size_t index = 0; index < COUNT_OF(vectors); index++) {
        assert_string_equal(totp_code_at(*state, SECRET, vectors[index].seconds * SECOND),
                            vectors[index].code + 2);
    }
}

static void a_code_matches_in_its_step_and_the_two_beside_it(void **state)
{
    const int64_t step = 1234567890 / 30;
    for (int64_t drift = -3; drift <= 3; drift++) {
        int64_t expected = drift >= -1 && drift <= 1 ? step : 0;
        int64_t start = (step + drift) * STEP;
        assert_int_equal(totp_matching_step(*state, SECRET, "005924", start), expected);
        assert_int_equal(totp_matching_step(*state, SECRET, "005924", start + STEP - 1), expected);
    }
}

static void the_key_is_base32(void **state)
{
    assert_string_equal(totp_key_text(*state, SECRET), "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ");
}

static void a_code_is_read_as_people_type_it(void **state)
{
    static const char *const spellings[] = {
        "005924", " 005 924\n", "005-924", "005\u00a0924", "００５９２４", "5924", "005\u200b924",
    };
    for (size_t index = 0; index < COUNT_OF(spellings); index++) {
        assert_string_equal(otp_normalise(*state, spellings[index]), "005924");
    }
    assert_string_equal(otp_normalise(*state, "AbOl\u2013I2 z9"), "ab0112z9");
    assert_false(otp_is_from_app(otp_normalise(*state, "0005924")));
    assert_false(otp_is_from_app(otp_normalise(*state, "-")));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ARENA_TEST(codes_are_those_of_rfc_6238),
        ARENA_TEST(a_code_matches_in_its_step_and_the_two_beside_it),
        ARENA_TEST(the_key_is_base32),
        ARENA_TEST(a_code_is_read_as_people_type_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
