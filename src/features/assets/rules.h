/* The rules of assets that the routes call. No HTTP and no SQL. */
#pragma once

#include "auth/user.h"
#include "core/blobs.h"
#include "delivery/single_use/downloads.h"
#include "features/assets/files/files.h"
#include "features/assets/prices/price.h"
#include "features/assets/queries.h"
#include "features/assets/rights/rights.h"
#include "features/assets/settings.h"

/* The kind of lockout under which wrong codes are counted. */
#define LOCKOUT_KIND_CODE "code"

/* The cache topic of the catalogue. */
#define ASSETS_TOPIC "assets"

/* catalogue.c */

extern const struct error error_no_asset;

/* A change to an asset. NULL leaves a value as it is, and "" erases it. */
struct asset_change {
    const char *title;
    const char *slug;
    const char *description;
    const char *type;
    const char *price; /* ignored while the asset has an amount, from which it is written */
    const struct money *amount; /* one without a currency erases it */
    const char *purchase_url;
    const bool *is_published;
    const char *thumbnail;        /* a stored image, which is removed if the change fails */
    const int64_t *max_downloads; /* as in `struct terms`, or SITE_DEFAULT */
    const int64_t *window;
    struct new_files files;   /* to add at the end */
    bool replaces_first_file; /* with the first of `files`, instead of adding that one */
    struct strings file_ids;  /* a new order of the files that it has; or none */
    const json_t
        *file_list; /* the form's edit of the whole list, which then places `files`; or NULL */
};

/* Returns the asset's name in the audit log, such as "asset:17". */
const char *asset_resource(struct arena *arena, int64_t id);

/* Creates an asset if `id` is 0, and else changes it. A new file keeps the buyers' rights. */
const struct error *assets_save(struct task *task, int64_t id, const struct asset_change *change,
                                const struct row **asset) MUST_CHECK;

/* Deletes the asset with its files and its codes. */
const struct error *assets_delete(struct task *task, int64_t id) MUST_CHECK;

/* Finds any asset; a not-found error if there is none. */
const struct error *assets_find(struct task *task, int64_t id, const struct row **asset) MUST_CHECK;

/* In a transaction: finds any asset, and keeps others from changing it or its files. */
const struct error *assets_lock(struct task *task, int64_t id, const struct row **asset) MUST_CHECK;

/* Finds an asset that `user`, who may be NULL, may see. */
const struct error *assets_find_visible(struct task *task, const char *slug,
                                        const struct user *user,
                                        const struct row **asset) MUST_CHECK;

/* Whether any asset is published. Cached. */
const struct error *assets_have_public(struct task *task, bool *has_any) MUST_CHECK;

/* Rows of slug and updated_at for the published assets. */
const struct error *assets_slugs(struct task *task, struct paging paging, const struct row **rows,
                                 int64_t *total) MUST_CHECK;

/* Deletes old idempotency keys, and the codes of deleted assets and unfinished batches. */
const struct error *assets_prune(struct task *task) MUST_CHECK;

/* Corrects the media types that an earlier version stored. */
const struct error *assets_refresh_types(struct task *task) MUST_CHECK;

/* The start of a description, as plain text. */
const char *asset_summary(struct arena *arena, const char *description);

/* Derives again the summaries that an earlier version stored. */
const struct error *assets_refresh_summaries(struct task *task) MUST_CHECK;

/* codes/batches.c */

struct batch {
    int64_t id;
    struct strings codes; /* in plain text; the batch stores only their hashes */
};

/* The cache topic that a new or revoked batch of this asset invalidates. */
const char *batches_topic(struct arena *arena, int64_t asset_id);

/* Creates all the codes or none. If the same caller has already placed an order with this
 * `idempotency_key`, it returns that order's codes instead. The key may be NULL. */
const struct error *batches_create(struct task *task, const struct batch_order *order,
                                   const char *idempotency_key, struct batch *batch) MUST_CHECK;

/* These functions find or change a batch or a code for staff. Each returns the resulting row. */
const struct error *batches_revoke(struct task *task, int64_t id,
                                   const struct row **batch) MUST_CHECK;
const struct error *codes_find(struct task *task, int64_t id, const struct row **code) MUST_CHECK;
const struct error *codes_find_typed(struct task *task, struct text typed,
                                     const struct row **code) MUST_CHECK;
const struct error *codes_revoke(struct task *task, int64_t id, const struct row **code) MUST_CHECK;

/* Gives the buyer all their downloads back, and a new window if theirs is over. */
const struct error *codes_reset(struct task *task, int64_t id, const struct row **code) MUST_CHECK;

/* codes/redeem.c */

struct redemption {
    const char *slug;
    const struct user *user;
    struct text typed;
    bool allows_repeat;   /* this user may enter their own redeemed code again */
    bool wants_hint;      /* a refusal may say which asset the code's text names */
    const char *form_key; /* a wrong code that is sent twice under it counts once; may be NULL */
};

/* Finds the asset and binds the code to the buyer. Of several racing calls exactly one succeeds.
 * Every refusal of a well-formed code looks the same, so it tells nothing about the code. */
const struct error *code_redeem(struct task *task, const struct redemption *redemption,
                                const struct row **asset) MUST_CHECK;

/* downloads.c */

extern const struct download_kind asset_download_kind;

/* Describes a download for downloads_issue(). `file_id` is one of the asset's files, 0 for the
 * first, or ALL_FILES. */
const struct error *asset_download(struct task *task, const struct row *asset, int64_t file_id,
                                   struct holder holder, struct download *download) MUST_CHECK;

/* Whether the holder has bought the asset, and can still download each of its files. */
const struct error *asset_is_downloadable_by(struct task *task, const struct row *asset,
                                             struct holder holder,
                                             bool *is_downloadable) MUST_CHECK;

/* The offer of a file's row, on the default terms: inline, not cached and not redirected. */
struct offer asset_file_offer(const struct row *file);

/* Returns the path of the asset's public page. */
const char *asset_page_path(struct arena *arena, const struct row *asset);

/* samples.c */

/* Makes the free and the paid asset that set-up offers. `result` gets the latter's slug, and a code
 * for it. */
const struct error *assets_add_samples(struct task *task, json_t *result) MUST_CHECK;
