/* How often and for how long a buyer may download an asset's files. */
#pragma once

#include "route/shape.h"

enum {
    UNLIMITED = 0,
    /* In place of an asset's own number or window: the site's setting applies. */
    SITE_DEFAULT = -1,
    MAX_DOWNLOADS = 1000000
};

/* Either member may be UNLIMITED. */
struct terms {
    int64_t max_downloads; /* of each file */
    int64_t window;
};

/* The terms that the asset sets itself, with SITE_DEFAULT for the others. `asset` may be NULL. */
struct terms asset_own_terms(const struct row *asset);

/* The terms that a new buyer gets. */
struct terms asset_terms(const struct task *task, const struct row *asset);

/* The end of a window that starts at `now`, or 0 if it has none. */
int64_t terms_end(struct terms terms, int64_t now);

/* These read what staff type. Blank text is SITE_DEFAULT. They return what is wrong, or NULL. */
const char *terms_parse_downloads(const char *typed, int64_t *max_downloads);
const char *terms_parse_window(const char *typed, int64_t *window);

extern const struct member terms_shape[];

/* Sets `terms`, and `redownload_window` as text, in the asset's JSON. */
void terms_describe(struct task *task, const struct row *asset, json_t *object);

/* Sets `max_downloads` to the text that a form shows for it, where that is not its number. */
void terms_describe_for_form(const struct row *asset, json_t *object);
