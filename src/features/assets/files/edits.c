#include "features/assets/files/edits.h"

#include "features/assets/files/queries.h"
#include "features/assets/queries.h"

const struct field file_list_columns[] = {
    {.name = "id", .type = FIELD_INTEGER, .minimum = 1, .maximum = INT64_MAX},
    {.name = "upload_id"},
    {.name = "title", .is_clearable = true, .maximum = MAX_FILE_TITLE_LENGTH},
    {.name = "is_streamable", .type = FIELD_BOOLEAN},
    {.name = "is_deleted", .type = FIELD_BOOLEAN},
    {0},
};

struct editing {
    struct task *task;
    int64_t asset_id;
    /* As it was; NULL for a new one, which has no file to delete or replace. */
    const struct row *asset;
    struct strings *unused_keys;
    struct strings order; /* the ids of the files that stay */
};

static bool has_upload(const json_t *item)
{
    return json_get_text(item, "upload_id") != NULL && !json_get_boolean(item, "is_deleted");
}

static const struct error *check_uploads(struct arena *arena, const json_t *items,
                                         struct new_files files)
{
    size_t count = 0;
    for (size_t index = 0; index < json_array_size(items); index++) {
        count += has_upload(json_array_get(items, index));
    }
    if (count != files.count) {
        return error_in_field(arena, "file_list", "must have one item for each upload");
    }
    return NULL;
}

/* `*file` is NULL for an item that is new, or whose file is gone. */
static const struct error *find_file(const struct editing *editing, const json_t *item,
                                     const struct row **file)
{
    return file_query_by_id(&editing->task->db, editing->asset_id, json_get_integer(item, "id"),
                            file);
}

static const struct error *delete_file(struct editing *editing, const json_t *item)
{
    struct task *task = editing->task;
    const struct row *file = NULL;
    TRY(find_file(editing, item, &file));
    if (file == NULL) {
        return NULL;
    }
    TRY(file_query_delete(&task->db, file));
    strings_add(task->arena, editing->unused_keys, row_text(file, "storage_key"));
    return asset_files_record(task, "asset_file_deleted", editing->asset, file, 1);
}

static const struct error *save_file(struct editing *editing, const json_t *item,
                                     const struct new_file *content)
{
    struct task *task = editing->task;
    bool is_streamable = json_get_boolean(item, "is_streamable");
    struct file_change change = {.title = json_get_text(item, "title"),
                                 .is_streamable = &is_streamable};
    if (content != NULL && is_streamable && !media_type_can_stream(content->media_type)) {
        return error_in_field(
            task->arena, "file_list",
            "marks %s to play on the page, but it is not a video, audio or PDF file",
            content->name);
    }
    const struct row *file = NULL;
    TRY(find_file(editing, item, &file));
    int64_t id = 0;
    if (file != NULL) {
        id = row_integer(file, "id");
        TRY(file_list_change(task, file, content, &change));
    } else if (content != NULL) {
        struct new_file added = *content;
        TRY(file_list_append(task, editing->asset_id, (struct new_files){&added, 1}, &change, &id));
    } else {
        return NULL;
    }
    strings_add(task->arena, &editing->order, text_of_integer(task->arena, id).bytes);
    if (file != NULL && content != NULL) {
        strings_add(task->arena, editing->unused_keys, row_text(file, "storage_key"));
        TRY(find_file(editing, item, &file));
        TRY(asset_files_record(task, "asset_file_changed", editing->asset, file, 1));
    }
    return NULL;
}

static const struct error *save_order(struct editing *editing)
{
    struct task *task = editing->task;
    const struct row *file = NULL;
    TRY(file_query_list(&task->db, editing->asset_id, &file));
    if (file == NULL) {
        return error_in_field(task->arena, "file_list", "must have at least one file");
    }
    for (; file != NULL; file = file->next) {
        const char *id = text_of_integer(task->arena, row_integer(file, "id")).bytes;
        if (!strings_have(editing->order, id)) {
            strings_add(task->arena, &editing->order, id);
        }
    }
    return file_list_order(task, editing->asset_id, editing->order);
}

const struct error *file_list_edit(struct task *task, int64_t asset_id, const json_t *items,
                                   struct new_files files, struct strings *unused_keys)
{
    struct editing editing = {.task = task, .asset_id = asset_id, .unused_keys = unused_keys};
    TRY(check_uploads(task->arena, items, files));
    TRY(asset_query_by_id(&task->db, asset_id, &editing.asset));
    /* Deletions come first, so that they make room in a full list. */
    for (size_t index = 0; index < json_array_size(items); index++) {
        const json_t *item = json_array_get(items, index);
        if (json_get_boolean(item, "is_deleted")) {
            TRY(delete_file(&editing, item));
        }
    }
    size_t used_count = 0;
    for (size_t index = 0; index < json_array_size(items); index++) {
        const json_t *item = json_array_get(items, index);
        const struct new_file *content = has_upload(item) ? &files.items[used_count++] : NULL;
        if (!json_get_boolean(item, "is_deleted")) {
            TRY(save_file(&editing, item, content));
        }
    }
    return save_order(&editing);
}
