/* The rules of assets that the routes call. No HTTP and no SQL. */
#pragma once

#include "auth/user.h"
#include "core/blobs.h"
#include "features/assets/queries.h"
#include "features/assets/token.h"

/* catalogue.c */

extern const struct error error_no_asset;

/* What to change. NULL leaves a value as it is, and "" erases it. */
struct asset_change {
    const char *title;
    const char *slug;
    const char *description;
    const char *type;
    const char *price;
    const char *purchase_url;
    const bool *is_published;
    const char *thumbnail; /* a stored image, which is removed if the change fails */
    const char *file_name;
    struct spool *file;
};

/* "asset:17" */
const char *asset_resource(struct arena *arena, int64_t id);

/* Creates an asset if `id` is 0, and else changes it. A new file keeps the buyers' rights. */
const struct error *assets_save(struct task *task, int64_t id, const struct asset_change *change,
                                const struct row **asset) MUST_CHECK;

/* Deletes the asset with its file and its codes. */
const struct error *assets_delete(struct task *task, int64_t id) MUST_CHECK;

/* Finds any asset; a not-found error if there is none. */
const struct error *assets_find(struct task *task, int64_t id, const struct row **asset) MUST_CHECK;

/* Finds an asset that `user`, who may be NULL, may see. */
const struct error *assets_find_visible(struct task *task, const char *slug,
                                        const struct user *user,
                                        const struct row **asset) MUST_CHECK;

/* batches.c */

struct batch {
    int64_t id;
    struct strings codes; /* cannot be learned again */
};

/* Makes the codes, all or none. An order with the `idempotency_key` of an earlier one by the same
 * caller gets that one's codes. The key may be NULL. */
const struct error *batches_create(struct task *task, const struct batch_order *order,
                                   const char *idempotency_key, struct batch *batch) MUST_CHECK;

/* What staff do about a batch or a code. Each gives the row as it then is. */
const struct error *batches_revoke(struct task *task, int64_t id,
                                   const struct row **batch) MUST_CHECK;
const struct error *codes_find(struct task *task, int64_t id, const struct row **code) MUST_CHECK;
const struct error *codes_find_typed(struct task *task, struct text typed,
                                     const struct row **code) MUST_CHECK;
const struct error *codes_revoke(struct task *task, int64_t id, const struct row **code) MUST_CHECK;

/* Gives the buyer all their downloads back, and a new window if theirs is over. */
const struct error *codes_reset(struct task *task, int64_t id, const struct row **code) MUST_CHECK;

/* redeem.c */

struct redemption {
    const struct row *asset;
    const struct user *user;
    struct text typed;
    bool forgives_repeat; /* a code that this user has redeemed already is no failure */
};

/* Binds the code to the buyer. Of several racing calls exactly one succeeds. Every refusal of a
 * well-formed code looks the same, so it tells nothing about the code. */
const struct error *code_redeem(struct task *task, const struct redemption *wanted) MUST_CHECK;

/* grants.c */

/* What a user's codes for one asset add up to. */
struct grant {
    bool is_buyer;
    int64_t downloads_left;
    int64_t available_until;
    bool has_free_retry;
};

/* Whether only buyers may have the asset's file. */
bool asset_needs_code(const struct row *asset);

/* The grant as it stands for a token asked for at `asked_at`. User 0 has none. */
const struct error *grants_read(struct task *task, int64_t user_id, int64_t asset_id,
                                int64_t asked_at, struct grant *grant) MUST_CHECK;

/* Inside a transaction: pays for one download, with a free retry if there is one. `*code` is the
 * one that paid, or NULL if none could. */
const struct error *grants_charge(struct task *task, const struct token_claims *claims,
                                  const struct row **code, bool *is_free) MUST_CHECK;

/* downloads.c */

struct ticket {
    const char *token;
    int64_t expires_at;
};

/* One request with a token. */
struct download {
    struct text token;
    int64_t arrived_at;
    bool has_range;
    struct token_claims claims;
    const struct row *asset;  /* the one that the token names, if its holder may know of it */
    const struct row *record; /* the token's row */
    bool was_seen_unspent;    /* by an earlier look during this request */
    bool has_settled;         /* has been held, so that the end of another transfer is recorded */
    int64_t began_at;
    bool reaches_end;
};

/* Gives `user`, who may be NULL, a token for the asset if they may have its file. */
const struct error *downloads_ask(struct task *task, const struct row *asset,
                                  const struct user *user, struct ticket *ticket) MUST_CHECK;

/* The refusal of a token, whatever is wrong with it. */
const struct error *downloads_refusal(struct task *task, const char *why, bool is_suspicious);

/* Checks the token without changing anything, and fills in the download. */
const struct error *downloads_admit(struct task *task, struct download *download) MUST_CHECK;

/* For an admitted request that gets no bytes: whether a claim would succeed. */
const struct error *downloads_preview(struct task *task,
                                      const struct download *download) MUST_CHECK;

/* Before bytes are sent: claims the token and charges for it, or counts a resumption. */
const struct error *downloads_begin(struct task *task, const struct download *download) MUST_CHECK;

/* After they have been sent, or have broken off. */
const struct error *downloads_end(struct task *task, const struct download *download,
                                  bool was_complete) MUST_CHECK;
