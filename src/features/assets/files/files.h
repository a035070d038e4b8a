/* The ordered list of an asset's files. A file keeps its id when it is moved or its content is
 * replaced, and buyers' counts go by that id. */
#pragma once

#include "core/blobs.h"

enum {
    MAX_ASSET_FILES = 1000,
    /* As long as a file's name, which is the default title. */
    MAX_FILE_TITLE_LENGTH = 255
};

/* The content of a file that is to be added, or to replace another. */
struct new_file {
    const char *name;
    struct spool *spool;
    /* new_files_store() sets these. */
    const char *storage_key;
    const char *media_type;
};

struct new_files {
    struct new_file *items;
    size_t count;
};

/* A change to a file. NULL, and the position 0, leave a value as it is. */
struct file_change {
    const char *title; /* "" for the file's name */
    const bool *is_streamable;
    int64_t position;
};

/* storing.c */

/* Stores all the files or none. That is slow, so it comes before the transaction that writes their
 * rows. */
const struct error *new_files_store(struct task *task, struct new_files files) MUST_CHECK;

/* Removes the stored files if `outcome`, the result of that transaction, is an error. Returns
 * `outcome`. */
const struct error *new_files_settle(struct task *task, struct new_files files,
                                     const struct error *outcome) MUST_CHECK;

/* list.c. The functions that write need a transaction in which assets_lock() has been called. */

extern const struct error error_no_file;

/* Whether a file of this type may be marked as streamable. */
bool media_type_can_stream(const char *media_type);

/* Finds one of the asset's files, or the first if `file_id` is 0. */
const struct error *asset_files_find(struct task *task, int64_t asset_id, int64_t file_id,
                                     const struct row **file) MUST_CHECK;

/* Adds stored files at the end. Of several, those whose type cannot stream are left unmarked.
 * `*first_id` is the id of the first. */
const struct error *file_list_append(struct task *task, int64_t asset_id, struct new_files files,
                                     const struct file_change *change,
                                     int64_t *first_id) MUST_CHECK;

/* Changes a file, and replaces its content unless `content` is NULL. */
const struct error *file_list_change(struct task *task, const struct row *file,
                                     const struct new_file *content,
                                     const struct file_change *change) MUST_CHECK;

/* Puts the files in the order of `ids`, which must name each of them once. */
const struct error *file_list_order(struct task *task, int64_t asset_id,
                                    struct strings ids) MUST_CHECK;

/* Deletes a file's row, unless it is the asset's last. */
const struct error *file_list_remove(struct task *task, const struct row *file) MUST_CHECK;

/* changes.c */

/* Records a change to the list, in its transaction. `file` is the one that the action concerns, or
 * NULL. `count` is how many it concerns. */
const struct error *asset_files_record(struct task *task, const char *action,
                                       const struct row *asset, const struct row *file,
                                       size_t count) MUST_CHECK;

/* Each of these is a whole operation by staff, with its transaction and audit event. */

/* `*file` is the first of the new files. */
const struct error *asset_files_add(struct task *task, int64_t asset_id, struct new_files files,
                                    const struct file_change *change,
                                    const struct row **file) MUST_CHECK;

/* `content` holds the replacement, or no file. */
const struct error *asset_files_change(struct task *task, int64_t asset_id, int64_t file_id,
                                       struct new_files content, const struct file_change *change,
                                       const struct row **file) MUST_CHECK;

const struct error *asset_files_order(struct task *task, int64_t asset_id,
                                      struct strings ids) MUST_CHECK;
const struct error *asset_files_delete(struct task *task, int64_t asset_id,
                                       int64_t file_id) MUST_CHECK;
