/* The SQL of assets and their codes. A look-up that finds nothing gives a NULL row. */
#pragma once

#include "base/text/money.h"
#include "core/task.h"
#include "features/assets/terms.h"
#include "route/shape.h"

/* asset_queries.c. An asset's row has its first file's file_name, file_size, file_type and sha256,
 * and the file_count and total_size of all. */

struct asset_filter {
    const char *query; /* part of the title or the summary, or NULL */
    bool has_drafts;
    struct paging paging;
};

struct asset_record {
    const char *title;
    const char *slug;
    const char *description;
    const char *summary;
    const char *thumbnail;
    const char *type;
    const char *price;
    struct money amount; /* without a currency if there is none */
    const char *purchase_url;
    bool is_published;
    struct terms terms; /* the asset's own */
};

#define ASSET_SLUG_OWNER "SELECT id FROM assets WHERE slug = $1"

const struct error *asset_query_by_id(struct db *db, int64_t id,
                                      const struct row **asset) MUST_CHECK;
const struct error *asset_query_by_slug(struct db *db, const char *slug,
                                        const struct row **asset) MUST_CHECK;

/* Only the id, slug, title, type and is_published. */
const struct error *asset_query_for_download(struct db *db, int64_t id,
                                             const struct row **asset) MUST_CHECK;

const struct error *asset_query_list(struct db *db, const struct asset_filter *filter,
                                     const struct row **assets, int64_t *total) MUST_CHECK;

/* The assets to which the user has a right that is not revoked. */
const struct error *asset_query_bought(struct db *db, int64_t user_id,
                                       const struct asset_filter *filter, const struct row **assets,
                                       int64_t *total) MUST_CHECK;

/* The id and title of up to `count` assets that are free, yet have a price or a shop's URL. */
const struct error *asset_query_free_with_price(struct db *db, int64_t count,
                                                const struct row **assets) MUST_CHECK;

/* Inserts the asset if `*id` is 0, and otherwise updates it. */
const struct error *asset_query_save(struct task *task, const struct asset_record *record,
                                     int64_t *id) MUST_CHECK;
const struct error *asset_query_touch(struct task *task, int64_t id) MUST_CHECK;
const struct error *asset_query_delete(struct db *db, int64_t id) MUST_CHECK;
const struct error *asset_query_count_download(struct db *db, int64_t id) MUST_CHECK;

/* Rows of name, kind, path and downloads for the most downloaded assets; and the bytes of all. */
const struct error *assets_overview(struct task *task, int64_t count, const struct row **top,
                                    int64_t *size) MUST_CHECK;

/* codes/queries.c. A code's row has its terms, its buyer, its state and its asset's title. In the
 * row of a code or a batch, a max_downloads of NULL is unlimited. */

struct batch_order {
    int64_t asset_id;
    int64_t quantity;
    int64_t max_downloads;
    bool names_max_downloads; /* if not, that is the site's number, and yields to the asset's */
    int64_t expires_at;       /* 0 for never */
    const char *label;
    const char *recipient; /* the address to which a batch of one code is mailed, or NULL */
};

struct hashed_code {
    const char *hash;
    const char *prefix;
};

struct code_filter {
    int64_t asset_id;
    int64_t batch_id;  /* 0 for all */
    const char *query; /* part of a prefix, a label or a buyer's name or email; or NULL */
    struct paging paging;
};

/* The stored request and result of a call that had an Idempotency-Key. */
struct idempotency_record {
    const char *key_hash;
    const char *order_hash;
    int64_t batch_id;
    const char *sealed_codes;
};

const struct error *batch_query_insert(struct task *task, const struct batch_order *order,
                                       int64_t *id) MUST_CHECK;
const struct error *batch_query_add_codes(struct db *db, int64_t id,
                                          const struct hashed_code *codes, size_t count) MUST_CHECK;
const struct error *batch_query_complete(struct task *task, int64_t id,
                                         int64_t *changed) MUST_CHECK;
const struct error *batch_query_revoke(struct task *task, int64_t id) MUST_CHECK;
const struct error *batch_query_by_id(struct db *db, int64_t id,
                                      const struct row **batch) MUST_CHECK;

/* One row about the asset's batches that can still be redeemed: the `fewest` and the `most`
 * downloads that the limited ones give, which are NULL if there is none, how many are
 * `unlimited`, and their `next_expiry`. */
const struct error *batch_query_allowances(struct task *task, int64_t asset_id,
                                           const struct row **range) MUST_CHECK;

/* The asset's batches, newest first. */
const struct error *batch_query_list(struct db *db, int64_t asset_id, struct paging paging,
                                     const struct row **batches, int64_t *total) MUST_CHECK;

/* Deletes some codes, with their rights, of one batch whose asset is gone, or that was begun before
 * `time` and never completed. The batch itself is deleted once it is empty. */
const struct error *batch_query_prune(struct db *db, int64_t time, bool *is_done) MUST_CHECK;

/* The record of the batch that was made under this Idempotency-Key; NULL if it has expired. */
const struct error *idempotency_query_find(struct task *task, const char *key_hash,
                                           const struct row **row) MUST_CHECK;

/* Fails with ERROR_CONFLICT if an unexpired record has the same key. */
const struct error *idempotency_query_insert(struct task *task,
                                             const struct idempotency_record *record) MUST_CHECK;
const struct error *idempotency_query_prune(struct task *task) MUST_CHECK;

const struct error *code_query_by_hash(struct task *task, const char *hash,
                                       const struct row **code) MUST_CHECK;
const struct error *code_query_by_id(struct task *task, int64_t id,
                                     const struct row **code) MUST_CHECK;
const struct error *code_query_list(struct task *task, const struct code_filter *filter,
                                    const struct row **codes, int64_t *total) MUST_CHECK;

/* The position of an export. It starts as zeroes, and code_query_next() advances it past the codes
 * that it returns. */
struct code_cursor {
    int64_t batch_id;
    int64_t code_id;
};
const struct error *code_query_next(struct task *task, const struct code_filter *filter,
                                    struct code_cursor *after, const struct row **codes) MUST_CHECK;

/* `*changed` is 0 if the code has been redeemed or revoked. */
const struct error *code_query_bind(struct task *task, int64_t id, int64_t user_id,
                                    int64_t *changed) MUST_CHECK;
const struct error *code_query_set_right(struct db *db, int64_t id, int64_t right_id) MUST_CHECK;
const struct error *code_query_revoke(struct task *task, int64_t id) MUST_CHECK;

/* How the list of images names an asset that uses one. */
extern const struct image_owner asset_image_owner;
