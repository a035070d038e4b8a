/* The SQL of rights and their counts. */
#pragma once

#include "features/assets/rights/rights.h"

/* What to add to a right's counts for one file. */
struct count_change {
    int64_t right_id;
    int64_t file_id;
    int64_t downloads;
    int64_t free_retries;
};

const struct error *right_query_insert(struct task *task, const struct new_right *right,
                                       int64_t *id) MUST_CHECK;

/* Rows of id, max_downloads and available_until for the holder's unrevoked rights, by id. */
const struct error *right_query_held(struct db *db, struct holder holder, int64_t asset_id,
                                     const struct row **rights) MUST_CHECK;

/* Counts the right if it is neither revoked nor deleted. */
const struct error *right_query_count_valid(struct db *db, int64_t id, int64_t *count) MUST_CHECK;

/* Counts the user's rights to the asset that were revoked at `time` or later. */
const struct error *right_query_count_revoked(struct db *db, int64_t user_id, int64_t asset_id,
                                              int64_t time, int64_t *count) MUST_CHECK;

const struct error *right_query_set_user(struct db *db, int64_t id, int64_t user_id) MUST_CHECK;
const struct error *right_query_revoke(struct task *task, int64_t id) MUST_CHECK;
const struct error *right_query_restore(struct db *db, int64_t id) MUST_CHECK;

/* Deletes the right's counts. If its window is over, it then ends at `end`, or never for 0. */
const struct error *right_query_reset(struct task *task, int64_t id, int64_t end) MUST_CHECK;

/* Rows of file_id, downloads and free_retries for the files that the right has used. `file_id` 0
 * asks for all. */
const struct error *right_query_counts(struct db *db, int64_t id, int64_t file_id,
                                       const struct row **counts) MUST_CHECK;

const struct error *right_query_add_counts(struct db *db, const struct count_change *changes,
                                           size_t count) MUST_CHECK;
