/* Slugs: the readable names that records have in URLs. */
#pragma once

#include "db/db.h"

enum {
    MAX_SLUG_LENGTH = 200
};

/* One set of slugs that must differ from each other. */
struct slug_space {
    const char *noun;      /* the slug of a title without a letter or digit */
    const char *owner_sql; /* gives the id of the row that has the slug $1 */
    const char *reserved;  /* slugs that routes use, separated by commas; may be NULL */
};

/* "Đường ăn chơi" gives duong-an-choi. Letters of other scripts stay. May be empty. */
const char *slug_from(struct arena *arena, const char *title);

/* Inside a transaction: chooses an unused slug for the row `id`, which is 0 for a new row. The slug
 * is made from `wanted`, or from the title if that is NULL, and gets a number if it is taken. */
const struct error *slug_choose(struct db *db, const struct slug_space *space, int64_t id,
                                const char *wanted, const char *title,
                                const char **slug) MUST_CHECK;
