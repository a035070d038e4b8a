/* The rules of an asset's list of files. */
#include "features/assets/files/queries.h"

#include "features/uploads/uploads.h"
#include "http/header_value.h"

const struct error error_no_file = {
    .kind = ERROR_NOT_FOUND, .code = "file_not_found", .message = "There is no such file"};

static const struct error last_file = {
    .kind = ERROR_CONFLICT,
    .code = "last_file",
    .message = "An asset’s only file cannot be deleted. Replace it, add another first, or delete "
               "the asset",
};

bool media_type_can_stream(const char *media_type)
{
    struct text type = header_base_value(text_of(media_type));
    return text_starts_with(type, "video/") || text_starts_with(type, "audio/") ||
           text_is(type, "application/pdf");
}

const struct error *asset_files_find(struct task *task, int64_t asset_id, int64_t file_id,
                                     const struct row **file)
{
    if (file_id == 0) {
        TRY(file_query_first(&task->db, asset_id, file));
    } else {
        TRY(file_query_by_id(&task->db, asset_id, file_id, file));
    }
    return *file == NULL ? &error_no_file : NULL;
}

static bool asks_for_streaming(const struct file_change *change)
{
    return change->is_streamable != NULL && *change->is_streamable;
}

static const struct error *cannot_stream(struct task *task)
{
    return error_in_field(task->arena, "is_streamable", "is only for video, audio and PDF files");
}

const struct error *file_list_append(struct task *task, int64_t asset_id, struct new_files files,
                                     const struct file_change *change, int64_t *first_id)
{
    int64_t count = 0;
    TRY(file_query_count(&task->db, asset_id, &count));
    if (count + (int64_t)files.count > MAX_ASSET_FILES) {
        return error_in_field(task->arena, "files", "would give the asset more than %d files",
                              MAX_ASSET_FILES);
    }
    for (size_t index = 0; index < files.count; index++) {
        const struct new_file *file = &files.items[index];
        struct file_details details = {
            .title = text_of(change->title).length > 0 ? change->title : file->name,
            .is_streamable = asks_for_streaming(change) && media_type_can_stream(file->media_type),
        };
        if (files.count == 1 && asks_for_streaming(change) && !details.is_streamable) {
            return cannot_stream(task);
        }
        int64_t id = 0;
        TRY(uploads_use(task, file->spool));
        TRY(file_query_insert(task, asset_id, ++count, file, details, &id));
        if (index == 0) {
            *first_id = id;
        }
    }
    return NULL;
}

/* A title that only repeats the file's name follows the name of a replacement. */
static const char *title_after(const struct row *file, const struct new_file *content,
                               const struct file_change *change)
{
    const char *name = row_text(file, "file_name");
    const char *title = row_text_changed(file, "title", change->title);
    if (title != NULL && !string_equals(title, name)) {
        return title;
    }
    return content != NULL ? content->name : name;
}

static const struct error *move(struct task *task, const struct row *file, int64_t position)
{
    int64_t count = 0;
    TRY(file_query_count(&task->db, row_integer(file, "asset_id"), &count));
    return file_query_move(&task->db, file, MINIMUM(position, count));
}

const struct error *file_list_change(struct task *task, const struct row *file,
                                     const struct new_file *content,
                                     const struct file_change *change)
{
    int64_t id = row_integer(file, "id");
    bool can_stream =
        media_type_can_stream(content != NULL ? content->media_type : row_text(file, "file_type"));
    bool was_marked = row_integer(file, "is_streamable") != 0;
    bool is_marked = change->is_streamable != NULL ? *change->is_streamable : was_marked;
    /* A form sends the old mark along with a replacement, which just loses it if it cannot play. */
    if (is_marked && !was_marked && !can_stream) {
        return cannot_stream(task);
    }
    struct file_details details = {.title = title_after(file, content, change),
                                   .is_streamable = is_marked && can_stream};
    TRY(file_query_set_details(&task->db, id, details));
    if (content != NULL) {
        TRY(uploads_use(task, content->spool));
        TRY(file_query_set_content(task, id, content));
    }
    return change->position == 0 ? NULL : move(task, file, change->position);
}

/* The position, from 1, of the first of `ids` that is `id`; or 0. */
static int64_t position_in(const int64_t *ids, size_t count, int64_t id)
{
    for (size_t index = 0; index < count; index++) {
        if (ids[index] == id) {
            return (int64_t)index + 1;
        }
    }
    return 0;
}

static const struct error *wrong_order(struct task *task)
{
    return error_in_field(task->arena, "file_ids",
                          "must name each of the asset’s files once. One may have been added or "
                          "deleted meanwhile");
}

const struct error *file_list_order(struct task *task, int64_t asset_id, struct strings ids)
{
    int64_t *numbers = ARENA_ARRAY(task->arena, int64_t, ids.count);
    for (size_t index = 0; index < ids.count; index++) {
        if (!text_to_integer(text_of(ids.items[index]), &numbers[index])) {
            return error_in_field(task->arena, "file_ids", "must be a list of whole numbers");
        }
    }
    const struct row *file = NULL;
    TRY(file_query_list(&task->db, asset_id, &file));
    size_t count = 0;
    for (; file != NULL; file = file->next, count++) {
        int64_t position = position_in(numbers, ids.count, row_integer(file, "id"));
        if (position == 0) {
            return wrong_order(task);
        }
        if (position != row_integer(file, "position")) {
            TRY(file_query_set_position(&task->db, row_integer(file, "id"), position));
        }
    }
    return count == ids.count ? NULL : wrong_order(task);
}

const struct error *file_list_remove(struct task *task, const struct row *file)
{
    int64_t count = 0;
    TRY(file_query_count(&task->db, row_integer(file, "asset_id"), &count));
    return count == 1 ? &last_file : file_query_delete(&task->db, file);
}
