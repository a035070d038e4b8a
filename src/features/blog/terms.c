#include "features/blog/terms.h"

#include "base/text/buffer.h"
#include "base/text/unicode.h"

/* Both limits are within what PostgreSQL's tsvector can hold. */
enum {
    MAX_TERM_LENGTH = 120,
    MAX_INDEX_SIZE = 400 * KIB
};

/* Ranking a post takes time for each term of the query, at each place where any of them occurs. */
enum {
    MAX_QUERY_TERMS = 32
};

static bool is_unspaced(int32_t character)
{
    static const int32_t ranges[][2] = {
        {0x0e00, 0x0eff},   /* Thai and Lao */
        {0x1000, 0x109f},   /* Myanmar */
        {0x1780, 0x17ff},   /* Khmer */
        {0x3005, 0x30ff},   /* kana */
        {0x3400, 0x9fff},   /* Han */
        {0xac00, 0xd7af},   /* Hangul, whose words carry their particles */
        {0x20000, 0x3ffff}, /* rare Han */
    };
    for (size_t index = 0; index < COUNT_OF(ranges); index++) {
        if (character >= ranges[index][0] && character <= ranges[index][1]) {
            return true;
        }
    }
    return false;
}

static void add_term(struct buffer *terms, struct text term)
{
    if (term.length > MAX_TERM_LENGTH) {
        term = text_of(unicode_repair(terms->arena, term, MAX_TERM_LENGTH));
    }
    buffer_add(terms, term);
    buffer_add_byte(terms, ' ');
}

/* Removes and returns the leading characters of `*word` that are of one kind: either all from
 * scripts written without spaces, or all from other scripts. */
static struct text take_run(struct text *word, bool *is_run_unspaced)
{
    struct text start = *word;
    *is_run_unspaced = is_unspaced(unicode_take(word));
    for (struct text rest = *word;
         rest.length > 0 && is_unspaced(unicode_take(&rest)) == *is_run_unspaced;) {
        *word = rest;
    }
    return text_head(start, start.length - word->length);
}

static void add_pairs(struct buffer *terms, struct text run, bool wants_singles)
{
    while (run.length > 0) {
        struct text start = run;
        unicode_take(&run);
        if (wants_singles) {
            add_term(terms, text_head(start, start.length - run.length));
        }
        struct text after_pair = run;
        if (run.length > 0) {
            unicode_take(&after_pair);
            add_term(terms, text_head(start, start.length - after_pair.length));
        }
    }
}

static struct text extract_terms(struct arena *arena, const char *text, bool is_query)
{
    struct buffer terms = buffer_new(arena, MAX_INDEX_SIZE);
    for (struct text words = text_of(unicode_words(arena, text, true));
         words.length > 0 && !terms.has_overflowed;) {
        for (struct text word = text_cut(&words, ' '); word.length > 0;) {
            bool is_run_unspaced = false;
            struct text run = take_run(&word, &is_run_unspaced);
            if (is_run_unspaced) {
                add_pairs(&terms, run, !is_query || unicode_length(run) == 1);
            } else {
                add_term(&terms, run);
            }
        }
    }
    return text_trim(buffer_text(&terms));
}

const char *terms_of_text(struct arena *arena, const char *text)
{
    return text_copy(arena, extract_terms(arena, text, false));
}

struct strings terms_of_query(struct arena *arena, const char *query)
{
    struct strings terms = {0};
    struct text rest = extract_terms(arena, query, true);
    while (rest.length > 0 && terms.count < MAX_QUERY_TERMS) {
        const char *term = text_copy(arena, text_cut(&rest, ' '));
        if (!strings_have(terms, term)) {
            strings_add(arena, &terms, term);
        }
    }
    return terms;
}
