/* Free and paid downloads: what the rest of the program may use. */
#pragma once

#include "features/assets/settings.h"
#include "features/feature.h"

/* The scope of a client key that may make codes. */
#define CODES_SCOPE "codes"

/* The kind of secret under which wrong codes are counted. */
#define GUESS_CODE "code"

/* The cache topic of the catalogue. */
#define ASSETS_TOPIC "assets"

extern const struct feature assets_feature;

extern const struct route asset_routes[];
extern const struct route download_routes[];
extern const struct route asset_admin_routes[];
extern const struct route code_routes[];

/* Whether any asset is published. Cached. */
const struct error *assets_have_public(struct task *task, bool *has_any) MUST_CHECK;

/* The newest published assets, as the API lists them. */
const struct error *assets_newest(struct task *task, int64_t count, json_t **assets) MUST_CHECK;

/* Rows of slug and updated_at for the published assets. */
const struct error *assets_slugs(struct task *task, struct paging paging, const struct row **rows,
                                 int64_t *total) MUST_CHECK;

/* Rows of name, kind, path and downloads for the most downloaded assets; and the bytes of all. */
const struct error *assets_overview(struct task *task, int64_t count, const struct row **top,
                                    int64_t *size) MUST_CHECK;

/* Makes the free and the paid asset that set-up offers. `result` gets the latter's slug, and a code
 * for it. */
const struct error *assets_add_samples(struct task *task, json_t *result) MUST_CHECK;

/* Deletes old tokens and orders, and the codes of deleted assets and unfinished batches. */
const struct error *assets_prune(struct task *task) MUST_CHECK;
