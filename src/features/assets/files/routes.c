/* The routes with which staff add, change, order and delete an asset's files. */
#include "features/assets/route_parts.h"

#define DETAIL_FIELDS                                                   \
    {.name = "title",                                                   \
     .is_clearable = true,                                              \
     .maximum = MAX_FILE_TITLE_LENGTH,                                  \
     .help = "The file's name if there is none."},                      \
    {                                                                   \
        .name = "is_streamable", .type = FIELD_BOOLEAN,                 \
        .help = "Whether a video, audio or PDF file plays on the page." \
    }

static const struct field add_fields[] = {
    {.name = "file", .type = FIELD_FILE, .alternative = "upload_id"},
    UPLOAD_ID_FIELD,
    FILES_FIELD,
    UPLOAD_IDS_FIELD,
    DETAIL_FIELDS,
    {0}};

static const struct field change_fields[] = {
    {.name = "file",
     .type = FIELD_FILE,
     .alternative = "upload_id",
     .help = "Replaces the content."},
    UPLOAD_ID_FIELD,
    DETAIL_FIELDS,
    {.name = "position",
     .type = FIELD_INTEGER,
     .minimum = 1,
     .maximum = MAX_ASSET_FILES,
     .help = "From 1. The other files make room."},
    {0},
};

static const struct field order_fields[] = {FILE_IDS_FIELD(true), {0}};

int64_t asset_upload_limit(const struct settings *settings)
{
    return asset_settings(settings)->asset_max_upload;
}

static size_t count_uploads(const struct request *request, const char *name)
{
    size_t count = 0;
    for (const struct upload *upload = request->uploads; upload != NULL; upload = upload->next) {
        count += string_equals(upload->field->name, name);
    }
    return count;
}

/* The request lists its uploads newest first, so they are written backwards from `end`. */
static void copy_uploads(const struct request *request, const char *name, struct new_file *end)
{
    for (const struct upload *upload = request->uploads; upload != NULL; upload = upload->next) {
        if (string_equals(upload->field->name, name)) {
            *--end = (struct new_file){.name = upload->file_name, .spool = upload->spool};
        }
    }
}

struct new_files new_files_of(const struct request *request)
{
    size_t single = count_uploads(request, "file");
    struct new_files files = {.count = single + count_uploads(request, "files")};
    if (files.count > 0) {
        files.items = ARENA_ARRAY(request->task.arena, struct new_file, files.count);
        copy_uploads(request, "file", files.items + single);
        copy_uploads(request, "files", files.items + files.count);
    }
    return files;
}

const struct error *new_files_require(struct arena *arena, struct new_files files)
{
    if (files.count == 0) {
        return error_in_field(arena, "file", "is required, as a file in a multipart form");
    }
    return NULL;
}

static struct file_change change_of(const struct request *request)
{
    const json_t *fields = request->fields;
    struct file_change change = {.title = json_get_text(fields, "title"),
                                 .position = json_get_integer(fields, "position")};
    if (json_object_get(fields, "is_streamable") != NULL) {
        bool *is_streamable = ARENA_NEW(request->task.arena, bool);
        *is_streamable = json_get_boolean(fields, "is_streamable");
        change.is_streamable = is_streamable;
    }
    return change;
}

static const struct error *find_asset_id(struct request *request, int64_t *asset_id)
{
    const struct row *asset = NULL;
    *asset_id = request_parameter_id(request, "id");
    return assets_find(&request->task, *asset_id, &asset);
}

/* A path whose file_id is no id must not stand for the first file. */
static const struct error *find_file_id(struct request *request, int64_t *asset_id,
                                        int64_t *file_id)
{
    TRY(find_asset_id(request, asset_id));
    *file_id = request_parameter_id(request, "file_id");
    return *file_id == 0 ? &error_no_file : NULL;
}

static const struct error *add(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct new_files files = new_files_of(request);
    struct file_change change = change_of(request);
    int64_t asset_id = 0;
    TRY(find_asset_id(request, &asset_id));
    TRY(new_files_require(task->arena, files));
    if (files.count > 1 && text_of(change.title).length > 0) {
        return error_in_field(task->arena, "title", "can be given only with a single file");
    }
    const struct row *file = NULL;
    TRY(asset_files_add(task, asset_id, files, &change, &file));
    *result = asset_file_describe(task, file);
    return NULL;
}

static const struct error *show_file(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    int64_t asset_id = 0;
    int64_t file_id = 0;
    const struct row *asset = NULL;
    const struct row *file = NULL;
    TRY(find_file_id(request, &asset_id, &file_id));
    TRY(assets_find(task, asset_id, &asset));
    TRY(asset_files_find(task, asset_id, file_id, &file));
    *result = asset_file_describe(task, file);
    json_set_text(*result, "asset_title", row_text(asset, "title"));
    return NULL;
}

static const struct error *change_file(struct request *request, json_t **result)
{
    struct file_change change = change_of(request);
    int64_t asset_id = 0;
    int64_t file_id = 0;
    const struct row *file = NULL;
    TRY(find_file_id(request, &asset_id, &file_id));
    TRY(asset_files_change(&request->task, asset_id, file_id, new_files_of(request), &change,
                           &file));
    *result = asset_file_describe(&request->task, file);
    return NULL;
}

static const struct error *order(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    int64_t asset_id = request_parameter_id(request, "id");
    const struct row *asset = NULL;
    TRY(asset_files_order(
        task, asset_id,
        json_to_strings(task->arena, json_object_get(request->fields, "file_ids"))));
    TRY(assets_find(task, asset_id, &asset));
    return asset_describe_with_files(task, asset, result);
}

static const struct error *delete_file(struct request *request, json_t **result)
{
    (void)result;
    int64_t asset_id = 0;
    int64_t file_id = 0;
    TRY(find_file_id(request, &asset_id, &file_id));
    return asset_files_delete(&request->task, asset_id, file_id);
}

#define FILES_PAGE ASSET_PAGE "/files"
#define FILE_PAGE FILES_PAGE "/{file_id}"

const struct route asset_file_routes[] = {
    {.method = POST,
     .path = "/api" FILES_PAGE,
     .summary = "Add files at the end of an asset's list; gives the first of them",
     STAFF_CALL,
     .fields = add_fields,
     .upload_limit = asset_upload_limit,
     .handle = add,
     .status = STATUS_CREATED,
     .response = asset_file_shape},
    {.method = PUT,
     .path = "/api" FILES_PAGE,
     .summary = "Put all of an asset's files in a new order",
     STAFF_CALL,
     .fields = order_fields,
     .handle = order,
     .response = asset_shape},
    {.method = GET,
     .summary = "The form for one of an asset's files",
     STAFF_CALL,
     .handle = show_file,
     .page = {.path = FILE_PAGE, .template = "assets/admin_file"}},
    {.method = PUT,
     .path = "/api" FILE_PAGE,
     .summary = "Change, move or replace one of an asset's files",
     STAFF_CALL,
     .fields = change_fields,
     .upload_limit = asset_upload_limit,
     .handle = change_file,
     .response = asset_file_shape,
     .page = {.path = FILE_PAGE,
              .then = "/admin/assets/{asset_id}",
              .flash = "The file is saved."}},
    {.method = DELETE,
     .path = "/api" FILE_PAGE,
     .summary = "Delete one of an asset's files, unless it is the last",
     STAFF_CALL,
     .handle = delete_file,
     .page = {.path = FILE_PAGE "/delete",
              .form = FILE_PAGE,
              .then = ASSET_PAGE,
              .flash = "The file is deleted."}},
    {0},
};
