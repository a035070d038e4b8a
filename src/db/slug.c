#include "db/slug.h"

#include "base/crypto.h"
#include "base/text/unicode.h"

enum {
    MAX_STEM_LENGTH = 96,
    MAX_NUMBERED = 50,
    RANDOM_SIZE = 4
};

const char *slug_from(struct arena *arena, const char *title)
{
    struct text words = text_of(unicode_words(arena, title, false));
    struct text stem = text_of(unicode_repair(arena, words, MAX_STEM_LENGTH));
    if (stem.length < words.length && words.bytes[stem.length] != ' ' && text_has(stem, ' ')) {
        text_cut_last(&stem, ' ');
    }
    return strings_join(arena, strings_split(arena, stem, " "), "-");
}

/* After MAX_NUMBERED collisions the suffix is random, since each number tried costs a query. */
static const char *candidate(struct arena *arena, const char *stem, int number)
{
    if (number > MAX_NUMBERED) {
        return arena_format(arena, "%s-%s", stem, crypto_random_hex(arena, RANDOM_SIZE));
    }
    return number == 1 ? stem : arena_format(arena, "%s-%d", stem, number);
}

const struct error *slug_choose(struct db *db, const struct slug_space *space, int64_t id,
                                const char *wanted, const char *title, const char **slug)
{
    const char *stem = slug_from(db->arena, wanted != NULL ? wanted : title);
    stem = *stem == '\0' ? space->noun : stem;
    struct strings reserved = strings_split(db->arena, text_of(space->reserved), ",");
    TRY(db_lock(db, arena_format(db->arena, "%s slugs", space->noun)));
    for (int number = 1;; number++) {
        int64_t owner = 0;
        *slug = candidate(db->arena, stem, number);
        TRY(db_number(db, space->owner_sql, VALUES(db_text(*slug)), &owner));
        if ((owner == 0 || owner == id) && !strings_have(reserved, *slug)) {
            return NULL;
        }
    }
}
