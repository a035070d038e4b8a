/* The text of download codes. */
#include "features/assets/codes/code.h"
#include "support.h"

#include <limits.h>
#include <stdlib.h>

#define ALPHABET "0123456789ABCDEFGHJKMNPQRSTVWXYZ"

enum {
    BASE = 32,
    RANDOM_LENGTH = 12,
    SAMPLES = 100,
    GENERATED = 20000,
};

/* Appends the only pair of check characters that completes `start`, and returns the code in its
 * canonical form. */
static const char *completed(struct arena *arena, const char *start)
{
    const char *found = NULL;
    for (int pair = 0; pair < BASE * BASE; pair++) {
        const char *typed =
            arena_format(arena, "%s-%c%c", start, ALPHABET[pair / BASE], ALPHABET[pair % BASE]);
        const char *code = code_normalise(arena, text_of(typed));
        if (code != NULL) {
            assert_null(found);
            assert_string_equal(code, typed);
            found = code;
        }
    }
    assert_non_null(found);
    return found;
}

/* Returns a sample code that depends only on `number`. The samples have ids of every length. */
static const char *sample(struct arena *arena, uint64_t number)
{
    uint64_t seed = number + 1;
    size_t digits = 3 + number % 16;
    const char *start = arena_format(arena, "DL%zu", digits == 3 ? 0 : 1 + random_below(&seed, 9));
    while (--digits > 0) {
        start = arena_format(arena, "%s%zu", start, random_below(&seed, 10));
    }
    start = arena_format(arena, "%s-", start);
    for (size_t index = 0; index < RANDOM_LENGTH; index++) {
        start = arena_format(arena, "%s%c", start, ALPHABET[random_below(&seed, BASE)]);
    }
    return completed(arena, start);
}

static void assert_refused(struct arena *arena, const char *typed)
{
    const char *code = code_normalise(arena, text_of(typed));
    if (code != NULL) {
        fail_msg("%s is taken for %s", typed, code);
    }
}

static void assert_means(struct arena *arena, const char *typed, const char *expected)
{
    const char *code = code_normalise(arena, text_of(typed));
    if (!string_equals(code, expected)) {
        fail_msg("%s is not taken for %s", typed, expected);
    }
}

static bool is_spelling_of(char typed, char meant)
{
    char upper = ascii_upper(typed);
    return upper == meant || (meant == '0' && upper == 'O') ||
           (meant == '1' && (upper == 'I' || upper == 'L'));
}

/* Dashes and spaces are not characters of a code: it means the same with or without them. */
static void try_every_character(struct arena *arena, const char *code, size_t position)
{
    char *typed = text_copy(arena, text_of(code));
    for (int character = '!'; character < SCHAR_MAX; character++) {
        typed[position] = (char)character;
        if (is_spelling_of(typed[position], code[position])) {
            assert_means(arena, typed, code);
        } else if (character != '-') {
            assert_refused(arena, typed);
        }
    }
}

static void any_one_wrong_character_fails_the_check(void **state)
{
    for (uint64_t number = 0; number < SAMPLES; number++) {
        const char *code = sample(*state, number);
        for (size_t position = 0; code[position] != '\0'; position++) {
            if (code[position] != '-') {
                try_every_character(*state, code, position);
            }
        }
    }
}

static void try_every_swap(struct arena *arena, const char *code)
{
    const char *bare = strings_join(arena, strings_split(arena, text_of(code), "-"), "");
    for (size_t position = 0; bare[position + 1] != '\0'; position++) {
        char *typed = text_copy(arena, text_of(bare));
        typed[position] = bare[position + 1];
        typed[position + 1] = bare[position];
        if (bare[position] != bare[position + 1]) {
            assert_refused(arena, typed);
        }
    }
}

static void any_swap_of_neighbours_fails_the_check(void **state)
{
    for (uint64_t number = 0; number < SAMPLES; number++) {
        try_every_swap(*state, sample(*state, number));
    }
}

static void a_swap_is_caught_for_every_pair_in_every_random_place(void **state)
{
    for (int first = 0; first < BASE; first++) {
        for (int second = 0; second < first; second++) {
            char random[RANDOM_LENGTH + 1] = {0};
            for (size_t index = 0; index < RANDOM_LENGTH; index++) {
                random[index] = ALPHABET[index % 2 == 0 ? first : second];
            }
            try_every_swap(*state, completed(*state, arena_format(*state, "DL001-%s", random)));
        }
    }
}

static void a_code_is_read_as_people_type_it(void **state)
{
    static const char *const starts[] = {
        "dl001-x7k9m2p4q810",       "DL001X7K9M2P4Q810",  " DL 001 X7K9 M2P4\tQ810\r\n",
        "DLOOI-X7K9M2P4Q8LO",       "dlool-x7k9m2p4q8io", "DL001–X7K9—M2P4−Q810‑",
        "ＤＬ００１－X7K9M2P4Q810",
    };
    const char *code = completed(*state, "DL001-X7K9M2P4Q810");
    for (size_t index = 0; index < COUNT_OF(starts); index++) {
        const char *typed = arena_format(*state, "%s%s", starts[index], code + strlen(code) - 2);
        assert_means(*state, typed, code);
    }
}

static void what_has_another_shape_is_refused(void **state)
{
    const char *code = completed(*state, "DL001-X7K9M2P4Q8RT");
    for (size_t length = 0; length < strlen(code); length++) {
        assert_refused(*state, text_copy(*state, text_head(text_of(code), length)));
        assert_refused(*state, code + length + 1);
    }
    assert_refused(*state, arena_format(*state, "%s%s", code, code));
    assert_refused(*state, arena_format(*state, "%s0", code));
    assert_refused(*state, arena_format(*state, "%sé", code));
    assert_refused(*state, arena_format(*state, "DL0%s", code + 2));
    assert_refused(*state, arena_format(*state, "DL%0200d%s", 0, code + 2));
}

static void a_new_code_names_its_asset_and_passes_the_check(void **state)
{
    static const struct {
        int64_t id;
        const char *start;
    } cases[] = {{1, "DL001-"},
                 {42, "DL042-"},
                 {1000, "DL1000-"},
                 {9007199254740991, "DL9007199254740991-"}};
    for (size_t index = 0; index < COUNT_OF(cases); index++) {
        const char *code = code_generate(*state, cases[index].id);
        size_t length = strlen(cases[index].start);
        assert_memory_equal(code, cases[index].start, length);
        assert_int_equal(strspn(code + length, ALPHABET), RANDOM_LENGTH);
        assert_int_equal(strlen(code), length + RANDOM_LENGTH + strlen("-A3"));
        assert_means(*state, code, code);
        assert_text(*state, text_head(text_of(code), length + 4), code_prefix(*state, code));
    }
}

static int compare_strings(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

/* By chance, this fails less than once in a thousand million runs. */
static void new_codes_differ_and_use_every_character_in_every_place(void **state)
{
    const char **codes = ARENA_ARRAY(*state, const char *, GENERATED);
    size_t counts[RANDOM_LENGTH][UCHAR_MAX + 1] = {0};
    for (size_t index = 0; index < GENERATED; index++) {
        codes[index] = code_generate(*state, 1);
        for (size_t position = 0; position < RANDOM_LENGTH; position++) {
            counts[position][(unsigned char)codes[index][strlen("DL001-") + position]]++;
        }
    }
    qsort((void *)codes, GENERATED, sizeof *codes, compare_strings);
    for (size_t index = 1; index < GENERATED; index++) {
        assert_string_not_equal(codes[index - 1], codes[index]);
    }
    for (size_t position = 0; position < RANDOM_LENGTH; position++) {
        for (const char *character = ALPHABET; *character != '\0'; character++) {
            assert_in_range(counts[position][(unsigned char)*character], GENERATED / BASE / 2,
                            GENERATED / BASE * 3 / 2);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ARENA_TEST(any_one_wrong_character_fails_the_check),
        ARENA_TEST(any_swap_of_neighbours_fails_the_check),
        ARENA_TEST(a_swap_is_caught_for_every_pair_in_every_random_place),
        ARENA_TEST(a_code_is_read_as_people_type_it),
        ARENA_TEST(what_has_another_shape_is_refused),
        ARENA_TEST(a_new_code_names_its_asset_and_passes_the_check),
        ARENA_TEST(new_codes_differ_and_use_every_character_in_every_place),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
