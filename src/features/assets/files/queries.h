/* The SQL of an asset's files. A file's row has every column of asset_files, and a look-up that
 * finds nothing gives a NULL row. */
#pragma once

#include "features/assets/files/files.h"

/* Lists the asset's files in order. */
const struct error *file_query_list(struct db *db, int64_t asset_id,
                                    const struct row **files) MUST_CHECK;

const struct error *file_query_first(struct db *db, int64_t asset_id,
                                     const struct row **file) MUST_CHECK;
const struct error *file_query_by_id(struct db *db, int64_t asset_id, int64_t id,
                                     const struct row **file) MUST_CHECK;
const struct error *file_query_by_key(struct db *db, const char *key,
                                      const struct row **file) MUST_CHECK;
const struct error *file_query_count(struct db *db, int64_t asset_id, int64_t *count) MUST_CHECK;

/* What staff choose about a file. */
struct file_details {
    const char *title;
    bool is_streamable;
};

const struct error *file_query_insert(struct task *task, int64_t asset_id, int64_t position,
                                      const struct new_file *content, struct file_details details,
                                      int64_t *id) MUST_CHECK;
const struct error *file_query_set_content(struct task *task, int64_t id,
                                           const struct new_file *content) MUST_CHECK;
const struct error *file_query_set_details(struct db *db, int64_t id,
                                           struct file_details details) MUST_CHECK;

/* Sets one file's position, and leaves the others to the caller. */
const struct error *file_query_set_position(struct db *db, int64_t id, int64_t position) MUST_CHECK;

/* These two shift the other files, so that the positions keep running from 1 without a gap. */
const struct error *file_query_move(struct db *db, const struct row *file,
                                    int64_t position) MUST_CHECK;
const struct error *file_query_delete(struct db *db, const struct row *file) MUST_CHECK;

/* Deletes all the asset's files, and gives their storage_key. */
const struct error *file_query_delete_all(struct db *db, int64_t asset_id,
                                          const struct row **files) MUST_CHECK;
