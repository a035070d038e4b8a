/* Reading an upstream's listing, and writing it again with a few values replaced. Every other byte
 * stays as it was. */
#pragma once

#include "base/error.h"

/* An entry of `versions`, or the `latest`. */
struct listed {
    struct listed *next; /* in the order of the text */
    struct text span;    /* the entry's JSON */
    bool is_latest;
    const char *version;
    const char *url;
    const char *sha256; /* in lower case; NULL if the upstream gives none */

    const char *stored_sha256; /* for listing_write(): replaces a different sha256; may be NULL */
};

/* Validates a listing and gives its entries, whose spans point into `body`. */
const struct error *listing_read(struct arena *arena, struct text body,
                                 struct listed **entries) MUST_CHECK;

/* Returns the entry of `versions` for a version, or NULL. */
const struct listed *listing_find(const struct listed *entries, const char *version);

/* Returns `body` without the versions that are keys of `omitted`. If the latest is one of them, the
 * best of the others takes its place. The result is empty if no version is left. */
struct text listing_without(struct arena *arena, struct text body, const struct listed *entries,
                            const json_t *omitted);

/* Returns `body` with each archive_url replaced by `url_prefix` and the version. The entries' spans
 * then point into the result. */
struct text listing_write(struct arena *arena, struct text body, struct listed *entries,
                          const char *url_prefix);
