/* The asset's form edits the whole list of files at once, and sends it as the field `file_list`. */
#pragma once

#include "features/assets/files/files.h"
#include "route/fields.h"

extern const struct field file_list_columns[];

/* The list also holds the files that are to be deleted. */
#define FILE_LIST_FIELD                                                \
    {                                                                  \
        .name = "file_list", .type = FIELD_ROWS, .is_for_pages = true, \
        .columns = file_list_columns, .maximum = 2L * MAX_ASSET_FILES  \
    }

/* Applies the checked items of a `file_list`, in a transaction in which the asset is locked. The
 * items that have an upload take the stored `files` in turn. The storage keys of deleted and
 * replaced content are added to `unused_keys`, for the caller to remove after the commit.
 *
 * Someone else may have changed the asset since the form was loaded. A file that they added goes to
 * the end, and one that they deleted stays deleted unless its item brings new content. */
const struct error *file_list_edit(struct task *task, int64_t asset_id, const json_t *items,
                                   struct new_files files, struct strings *unused_keys) MUST_CHECK;
