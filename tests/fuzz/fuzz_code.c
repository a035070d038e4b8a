/* Typed text that is folded before it is matched: codes, search terms and slugs. */
#include "base/text/unicode.h"
#include "db/slug.h"
#include "features/assets/codes/code.h"
#include "features/blog/terms.h"
#include "support.h"

#define ALPHABET "0123456789ABCDEFGHJKMNPQRSTVWXYZ"

static void code_has_one_spelling(struct arena *arena, const char *code)
{
    struct text rest = text_of(code);
    REQUIRE(string_equals(code_normalise(arena, rest), code));
    REQUIRE(string_equals(code_normalise(arena, text_of(text_copy_lower(arena, rest))), code));
    REQUIRE(text_starts_with(rest, "DL") && text_starts_with(rest, code_prefix(arena, code)));
    REQUIRE(strspn(code + 2, ALPHABET "-") == rest.length - 2);
    size_t id_length = text_cut(&rest, '-').length - 2;
    REQUIRE(id_length >= 3 && id_length <= 18 && strspn(code + 2, "0123456789") == id_length);
    REQUIRE(text_cut(&rest, '-').length == 12 && rest.length == 2);
}

static void one_slip_is_noticed(struct arena *arena, const char *code, struct text input)
{
    size_t choice = choose_below(input, (strlen(code) - 3) * 32);
    size_t at = 2 + choice / 32;
    char *mistyped = arena_copy(arena, code);
    mistyped[at + 1] = ALPHABET[choice % 32];
    char *swapped = arena_copy(arena, code);
    swapped[at] = code[at + 1];
    swapped[at + 1] = code[at];
    if (code[at + 1] != '-' && mistyped[at + 1] != code[at + 1]) {
        REQUIRE(code_normalise(arena, text_of(mistyped)) == NULL);
    }
    if (code[at] != '-' && code[at + 1] != '-' && code[at] != code[at + 1]) {
        REQUIRE(code_normalise(arena, text_of(swapped)) == NULL);
    }
}

static bool has_ascii_punctuation(const char *string, const char *allowed)
{
    for (; *string != '\0'; string++) {
        if ((unsigned char)*string < 0x80 && !ascii_is_word(*string, allowed)) {
            return true;
        }
    }
    return false;
}

static void a_text_is_found_by_itself(struct arena *arena, const char *text)
{
    const char *indexed = arena_format(arena, " %s ", terms_of_text(arena, text));
    REQUIRE(unicode_is_valid(text_of(indexed)) && !has_ascii_punctuation(indexed, " "));
    struct strings terms = terms_of_query(arena, text);
    for (size_t index = 0; index < terms.count; index++) {
        REQUIRE(strlen(terms.items[index]) <= 120);
        REQUIRE(strstr(indexed, arena_format(arena, " %s ", terms.items[index])) != NULL);
    }
}

static void slug_fits_in_a_path(struct arena *arena, const char *title)
{
    const char *slug = slug_from(arena, title);
    struct text text = text_of(slug);
    REQUIRE(text.length <= MAX_SLUG_LENGTH && unicode_is_valid(text));
    REQUIRE(!has_ascii_punctuation(slug, "-") && strstr(slug, "--") == NULL);
    REQUIRE(!text_starts_with(text, "-") && !text_ends_with(text, "-"));
}

void fuzz(struct arena *arena, struct text input)
{
    const char *code = code_normalise(arena, input);
    if (code != NULL) {
        code_has_one_spelling(arena, code);
        one_slip_is_noticed(arena, code, input);
    }
    /* Short enough to be indexed in full, however much folding lengthens it. */
    const char *text = unicode_repair(arena, input, KIB);
    REQUIRE(unicode_is_valid(text_of(text)) && strlen(text) <= KIB);
    a_text_is_found_by_itself(arena, text);
    slug_fits_in_a_path(arena, text);
}
