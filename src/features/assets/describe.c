/* An asset and its files as JSON, with what the caller may download of them. */
#include "features/assets/route_parts.h"

#include "delivery/images/images.h"
#include "delivery/single_use/form.h"
#include "features/assets/files/queries.h"

const struct member asset_file_shape[] = {
    {.name = "id", .type = MEMBER_INTEGER},
    {.name = "asset_id", .type = MEMBER_INTEGER},
    {.name = "position", .type = MEMBER_INTEGER},
    {.name = "title"},
    {.name = "file_name"},
    {.name = "file_size", .type = MEMBER_INTEGER},
    {.name = "file_type", .type = MEMBER_MEDIA_TYPE},
    {.name = "sha256"},
    {.name = "is_streamable", .type = MEMBER_BOOLEAN},
    {.name = "can_stream", .type = MEMBER_BOOLEAN},
    /* The remaining members describe the caller's right to download the file. */
    ALLOWANCE_MEMBERS,
    {.name = "can_download", .type = MEMBER_BOOLEAN, .is_optional = true},
    {.name = "stream_url", .is_optional = true},
    {0},
};

static const struct member payment_method_shape[] = {{.name = "method"}, {.name = "label"}, {0}};

const struct member asset_shape[] = {
    {.name = "id", .type = MEMBER_INTEGER},
    {.name = "title"},
    {.name = "slug"},
    {.name = "summary"},
    {.name = "description"},
    {.name = "description_html", .is_optional = true},
    THUMBNAIL_MEMBERS,
    {.name = "type"},
    {.name = "price", .is_optional = true},
    {.name = "price_amount", .is_optional = true},
    {.name = "currency", .is_optional = true},
    {.name = "payment_methods",
     .type = MEMBER_ARRAY,
     .members = payment_method_shape,
     .is_optional = true},
    {.name = "can_buy", .type = MEMBER_BOOLEAN, .is_optional = true},
    {.name = "purchase_url", .is_optional = true},
    {.name = "is_published", .type = MEMBER_BOOLEAN},
    {.name = "file_name"},
    {.name = "file_size", .type = MEMBER_INTEGER},
    {.name = "file_type", .type = MEMBER_MEDIA_TYPE},
    {.name = "sha256"},
    {.name = "files", .type = MEMBER_ARRAY, .members = asset_file_shape, .is_optional = true},
    {.name = "file_count", .type = MEMBER_INTEGER},
    {.name = "total_size", .type = MEMBER_INTEGER},
    {.name = "max_downloads", .type = MEMBER_INTEGER, .is_optional = true},
    {.name = "redownload_window", .is_optional = true},
    {.name = "terms", .type = MEMBER_OBJECT, .members = terms_shape},
    {.name = "download_count", .type = MEMBER_INTEGER},
    {.name = "created_at", .type = MEMBER_TIME},
    {.name = "updated_at", .type = MEMBER_TIME},
    /* The remaining members describe the caller's right to download the first file, or all. */
    ALLOWANCE_MEMBERS,
    WINDOW_MEMBERS,
    {.name = "is_buyer", .type = MEMBER_BOOLEAN, .is_optional = true},
    {.name = "can_download", .type = MEMBER_BOOLEAN, .is_optional = true},
    {.name = "can_download_all", .type = MEMBER_BOOLEAN, .is_optional = true},
    {.name = "has_free_retry_of_all", .type = MEMBER_BOOLEAN, .is_optional = true},
    {0},
};

const struct member asset_list_shape[] = {PAGE_MEMBERS(asset_shape), {0}};

json_t *asset_file_describe(struct task *task, const struct row *file)
{
    json_t *object = shape_row(task->arena, asset_file_shape, file);
    json_set_boolean(object, "can_stream", media_type_can_stream(row_text(file, "file_type")));
    return object;
}

json_t *asset_describe(struct task *task, const struct row *asset)
{
    json_t *object = shape_row(task->arena, asset_shape, asset);
    image_describe_thumbnail(task, object, row_text(asset, "thumbnail"));
    price_describe(task, asset, object);
    terms_describe(task, asset, object);
    return object;
}

static const struct error *describe(struct task *task, const struct row *asset,
                                    const struct row **files, json_t **object)
{
    TRY(file_query_list(&task->db, row_integer(asset, "id"), files));
    *object = asset_describe(task, asset);
    json_object_set(*object, "files", shape_rows(task, *files, asset_file_describe));
    return NULL;
}

const struct error *asset_describe_with_files(struct task *task, const struct row *asset,
                                              json_t **object)
{
    const struct row *files = NULL;
    return describe(task, asset, &files, object);
}

static void add_allowance(json_t *object, const struct grant *grant, const struct allowance *file)
{
    if (!grant->is_buyer) {
        return;
    }
    json_object_set_new(object, "downloads_left",
                        grant->has_unlimited_downloads ? json_null()
                                                       : json_integer(file->downloads_left));
    json_set_boolean(object, "has_unlimited_downloads", grant->has_unlimited_downloads);
    json_set_boolean(object, "has_free_retry", file->has_free_retry);
}

void grant_describe(json_t *object, const struct grant *grant)
{
    if (grant->is_buyer && grant->file_count > 0) {
        add_allowance(object, grant, &grant->files[0]);
        json_set_time(object, "available_until", grant->available_until);
        json_set_boolean(object, "has_unlimited_time", grant->has_unlimited_time);
    }
}

/* Changes the grant as the claim of a download of `file_id`, which may be ALL_FILES, will. */
static void anticipate_claim(struct grant *grant, int64_t file_id, bool is_charge_due)
{
    bool is_all = file_id == ALL_FILES;
    for (size_t index = 0; index < grant->file_count; index++) {
        struct allowance *file = &grant->files[index];
        bool is_this_file = file->file_id == file_id;
        bool is_paid_for =
            is_all ? !grant->has_free_retry_of_all : is_this_file && !file->has_free_retry;
        if (is_charge_due && is_paid_for && file->downloads_left > 0) {
            file->downloads_left--;
        }
        file->has_free_retry = file->has_free_retry && !is_this_file;
    }
    grant->has_free_retry_of_all = grant->has_free_retry_of_all && !is_all;
}

/* Reads the grant as it will be once the download with this token has been charged. The charge may
 * come at any moment, so a grant that was read before it is used only if it is still to come. */
static const struct error *read_grant_after(struct task *task,
                                            const struct asset_selection *selection,
                                            const char *token, int64_t *file_id,
                                            struct grant *grant)
{
    bool is_charged = false;
    const char *variant = NULL;
    TRY(grants_read(task, selection, task->now, grant));
    TRY(download_form_inspect(task, token, &is_charged, &variant));
    if (is_charged) {
        TRY(grants_read(task, selection, task->now, grant));
    }
    *file_id = variant_read(variant).file_id;
    anticipate_claim(grant, *file_id, !is_charged && asset_needs_right(selection->asset));
    return NULL;
}

/* The button of a download that has just started stays, since pressing it again costs nothing. */
static void add_grant(json_t *object, const struct row *asset, const struct grant *grant,
                      int64_t started_id)
{
    bool is_free = !asset_needs_right(asset);
    const json_t *files = json_object_get(object, "files");
    for (size_t index = 0; index < grant->file_count; index++) {
        const struct allowance *allowance = &grant->files[index];
        json_t *file = json_array_get(files, index);
        add_allowance(file, grant, allowance);
        json_set_boolean(file, "can_download",
                         is_free || allowance->file_id == started_id ||
                             grant_covers_file(grant, allowance));
        if (started_id != 0) {
            json_set_boolean(file, "is_started",
                             allowance->file_id == started_id || started_id == ALL_FILES);
        }
    }
    grant_describe(object, grant);
    json_set_boolean(object, "is_buyer", grant->is_buyer);
    json_set_boolean(object, "can_download",
                     json_get_boolean(json_array_get(files, 0), "can_download"));
    json_set_boolean(object, "can_download_all",
                     is_free || started_id == ALL_FILES || grant_covers_all(grant));
    if (grant->is_buyer) {
        json_set_boolean(object, "has_free_retry_of_all", grant->has_free_retry_of_all);
    }
}

const struct error *asset_describe_for_holder(struct request *request, const struct row *asset,
                                              struct holder holder, json_t **object)
{
    struct task *task = &request->task;
    struct asset_selection selection = {.asset = asset, .is_all = true, .holder = holder};
    TRY(describe(task, asset, &selection.files, object));
    const char *token =
        download_form_continue(request, &asset_download_kind, row_integer(asset, "id"), *object);
    struct grant grant;
    int64_t started_id = 0;
    if (token != NULL) {
        TRY(read_grant_after(task, &selection, token, &started_id, &grant));
    } else {
        TRY(grants_read(task, &selection, task->now, &grant));
    }
    add_grant(*object, asset, &grant, started_id);
    return NULL;
}
