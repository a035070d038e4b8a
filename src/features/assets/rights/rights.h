/* Rights to paid assets, and the gate that checks and charges them.
 *
 * A right lets its holder download each of an asset's files so many times until a certain time.
 * Redeeming a code gives one, but the gate knows nothing of where a right came from. */
#pragma once

#include "delivery/single_use/downloads.h"
#include "features/assets/terms.h"

/* In place of a file's id: all the asset's files, as one download. */
enum {
    ALL_FILES = -1
};

/* Whose rights apply. With neither id, it is an anonymous caller, who has none. */
struct holder {
    int64_t user_id;  /* all the rights of this user */
    int64_t right_id; /* only this right, whoever holds it; the caller has proved their claim */
};

/* The subject of an asset's download. */
struct asset_selection {
    const struct row *asset;
    const struct row *files; /* one, or all in order */
    bool is_all;
    struct holder holder;
};

/* The feature that gives the rights which are reached by their id names this in its `struct
 * feature`. */
struct right_source {
    /* Refuses a token of one of its rights that has ended, with an error that says why. */
    const struct error *(*check)(struct task *task, int64_t right_id);
    const char *back_path; /* where the page that refuses such a token leads */
};

/* rights.c. The functions that write need a transaction. */

struct new_right {
    int64_t asset_id;
    int64_t user_id;  /* 0 for a right that is reached only by its id */
    int64_t batch_id; /* a batch of codes whose revocation ends the right, or 0 */
    struct terms terms;
};

/* Whether only buyers may have the asset's files. */
bool asset_needs_right(const struct row *asset);

/* Gives a right whose window starts at once. */
const struct error *rights_give(struct task *task, const struct new_right *right,
                                int64_t *id) MUST_CHECK;

/* Revokes a right, which ends its tokens, or restores it with the counts and window that it had. */
const struct error *rights_set_revoked(struct task *task, int64_t id, bool is_revoked) MUST_CHECK;

/* Adds a right to those of a user. It is still reached by its id too. */
const struct error *rights_set_user(struct task *task, int64_t id, int64_t user_id) MUST_CHECK;

/* Returns the source of the rights that are reached by their id, or NULL. */
const struct right_source *rights_source(const struct task *task);

/* Gives back all the downloads of every file, and a new window on `terms` if the right's is over.
 */
const struct error *rights_reset(struct task *task, int64_t id, struct terms terms) MUST_CHECK;

/* Whether the holder has an unrevoked right to the asset, even one that is used up or over. */
const struct error *rights_are_held(struct task *task, struct holder holder, int64_t asset_id,
                                    bool *is_held) MUST_CHECK;

/* Whether the holder has an unrevoked right to the asset that is within its window. */
const struct error *rights_are_current(struct task *task, struct holder holder, int64_t asset_id,
                                       bool *is_current) MUST_CHECK;

/* Whether a right's row is within its window. */
bool right_is_in_window(const struct task *task, const struct row *right);

/* In a transaction: keeps others from charging or resetting the right until its end. */
const struct error *right_lock(struct task *task, int64_t id) MUST_CHECK;

/* variant.c. A token's variant is a file's id or "all". "@" and the id of a right follow if the
 * holder is that right. */

struct variant {
    int64_t file_id; /* ALL_FILES, or 0 if the text names no file */
    int64_t right_id;
};

const char *variant_write(struct arena *arena, struct variant variant);
struct variant variant_read(const char *text);

/* grants.c */

/* What is left of one file. */
struct allowance {
    int64_t file_id;
    int64_t downloads_left; /* beside those of an unlimited right */
    bool has_free_retry;
};

/* The combined entitlement of a holder's rights to some files of one asset. */
struct grant {
    bool is_buyer;
    bool has_unlimited_downloads;
    bool has_unlimited_time;
    int64_t available_until; /* 0 if the time is unlimited */
    bool has_free_retry_of_all;
    struct allowance *files; /* in the order of the selection */
    size_t file_count;
};

/* Reads the grant that applies to a token requested at `asked_at`. */
const struct error *grants_read(struct task *task, const struct asset_selection *selection,
                                int64_t asked_at, struct grant *grant) MUST_CHECK;

/* Whether a claim could be charged: for one of the grant's files, or for all of them at once. */
bool grant_covers_file(const struct grant *grant, const struct allowance *file);
bool grant_covers_all(const struct grant *grant);

/* In a transaction: charges one download of each selected file, or takes a free retry if there is
 * one. Each file is charged to the right that ends first among those that can pay for it. If one
 * cannot be paid for, none is charged, and `charge->payer_id` stays 0. */
const struct error *grants_charge(struct task *task, const struct download *download,
                                  struct download_charge *charge) MUST_CHECK;

/* Charges for a download that a free retry replaced, and that then finished after all. */
const struct error *grants_charge_replaced(struct task *task,
                                           const struct download *download) MUST_CHECK;

/* Whether a right that paid for the claimed download has been revoked since. */
const struct error *grants_are_withdrawn(struct task *task, const struct download *download,
                                         bool *is_withdrawn) MUST_CHECK;
