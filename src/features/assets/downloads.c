/* An asset's files as a kind of single-use download: who may have them, and at what cost. */
#include "features/assets/route_parts.h"

#include "auth/sessions.h"
#include "base/text/encoding.h"
#include "delivery/delivery.h"
#include "features/assets/files/queries.h"
#include "features/assets/zip/download.h"

static const struct error not_bought = {
    .kind = ERROR_FORBIDDEN,
    .code = "access_denied",
    .message = "Access denied",
};

static const struct error used_up = {
    .kind = ERROR_FORBIDDEN,
    .code = "no_downloads_left",
    .message = "Your downloads are used up, or their time is over",
};

static const struct error one_used_up = {
    .kind = ERROR_FORBIDDEN,
    .code = "no_downloads_left",
    .message = "All files at once take one download of each, and at least one has none left",
};

static void set_subject(struct arena *arena, struct download *download,
                        const struct asset_selection *selection)
{
    download->subject = selection;
    if (selection->is_all) {
        asset_zip_measure(arena, selection->files, download);
        return;
    }
    download->file_version = row_text(selection->files, "storage_key");
    download->file_size = row_integer(selection->files, "file_size");
}

static const struct error *select_files(struct task *task, const struct row *asset, int64_t file_id,
                                        struct holder holder, struct download *download)
{
    int64_t asset_id = row_integer(asset, "id");
    struct asset_selection *selection = ARENA_NEW(task->arena, struct asset_selection);
    *selection =
        (struct asset_selection){.asset = asset, .is_all = file_id == ALL_FILES, .holder = holder};
    if (selection->is_all) {
        TRY(file_query_list(&task->db, asset_id, &selection->files));
    } else {
        TRY(asset_files_find(task, asset_id, file_id, &selection->files));
    }
    if (selection->files == NULL) {
        return &error_no_file;
    }
    set_subject(task->arena, download, selection);
    return NULL;
}

const struct error *asset_download(struct task *task, const struct row *asset, int64_t file_id,
                                   struct holder holder, struct download *download)
{
    *download = (struct download){
        .kind = &asset_download_kind,
        .subject_id = row_integer(asset, "id"),
        .user_id = holder.user_id,
    };
    TRY(select_files(task, asset, file_id, holder, download));
    const struct asset_selection *selection = download->subject;
    struct variant variant = {
        .file_id = selection->is_all ? ALL_FILES : row_integer(selection->files, "id"),
        .right_id = holder.right_id,
    };
    download->variant = variant_write(task->arena, variant);
    return NULL;
}

static const struct error *load(struct task *task, struct download *download)
{
    const struct row *asset = NULL;
    TRY(asset_query_for_download(&task->db, download->subject_id, &asset));
    if (asset == NULL) {
        return downloads_audited(task, &error_no_asset, "the asset is gone");
    }
    /* A token whose row has been pruned has no variant. It loads the first file, and is then
     * refused as expired. */
    struct variant variant = variant_read(download->variant);
    struct holder holder = {.user_id = download->user_id, .right_id = variant.right_id};
    if (holder.right_id != 0) {
        TRY(rights_source(task)->check(task, holder.right_id));
    }
    const struct error *error = select_files(task, asset, variant.file_id, holder, download);
    if (error != NULL) {
        return error == &error_no_file ? downloads_refusal(task, "the file is deleted") : error;
    }
    if (download->is_claimed && download->payer_id == 0 && asset_needs_right(asset)) {
        return downloads_refusal(task, "the asset has stopped being free");
    }
    bool is_withdrawn = false;
    if (download->payer_id != 0) {
        TRY(grants_are_withdrawn(task, download, &is_withdrawn));
    }
    return is_withdrawn ? downloads_refusal(task, "the code is revoked") : NULL;
}

static const struct error *check_grant(struct task *task, const struct download *download)
{
    const struct asset_selection *selection = download->subject;
    if (!asset_needs_right(selection->asset)) {
        return NULL;
    }
    if (selection->holder.user_id == 0 && selection->holder.right_id == 0) {
        return downloads_audited(task, &error_bad_credentials, "nobody is signed in");
    }
    struct grant grant;
    TRY(grants_read(task, selection, download->issued_at, &grant));
    if (!grant.is_buyer) {
        return downloads_audited(task, &not_bought, "the user has no code for the asset");
    }
    if (selection->is_all) {
        return grant_covers_all(&grant)
                   ? NULL
                   : downloads_audited(task, &one_used_up, one_used_up.message);
    }
    return grant_covers_file(&grant, &grant.files[0])
               ? NULL
               : downloads_audited(task, &used_up, used_up.message);
}

const struct error *asset_is_downloadable_by(struct task *task, const struct row *asset,
                                             struct holder holder, bool *is_downloadable)
{
    struct asset_selection selection = {.asset = asset, .is_all = true, .holder = holder};
    struct grant grant;
    TRY(file_query_list(&task->db, row_integer(asset, "id"), &selection.files));
    TRY(grants_read(task, &selection, task->now, &grant));
    *is_downloadable = grant.is_buyer && grant_covers_all(&grant);
    return NULL;
}

static const struct error *charge_download(struct task *task, const struct download *download,
                                           struct download_charge *charge)
{
    const struct asset_selection *selection = download->subject;
    if (asset_needs_right(selection->asset)) {
        TRY(grants_charge(task, download, charge));
        if (charge->payer_id == 0) {
            return downloads_refusal(task, "no download is left");
        }
    }
    if (charge->is_free_retry) {
        return NULL;
    }
    return asset_query_count_download(&task->db, download->subject_id);
}

struct offer asset_file_offer(const struct row *file)
{
    return (struct offer){
        .key = row_text(file, "storage_key"),
        .size = row_integer(file, "file_size"),
        .modified_at = row_integer(file, "stored_at"),
        .sha256 = row_text(file, "sha256"),
        .media_type = row_text(file, "file_type"),
        .name = row_text(file, "file_name"),
    };
}

static const struct error *load_prepared_file(struct task *task, struct cache_entry *entry,
                                              struct text key, const void **value)
{
    const struct row *file = NULL;
    TRY(file_query_by_key(&task->db, key.bytes, &file));
    if (file == NULL) {
        return downloads_refusal(task, "the file has been replaced");
    }
    cache_entry_depends_on(entry, ASSETS_TOPIC);
    struct offer offer = asset_file_offer(file);
    offer.is_attachment = true;
    offer.is_single_use = true;
    struct prepared_file *prepared = ARENA_NEW(cache_entry_arena(entry), struct prepared_file);
    *value = prepared;
    return prepared_file_build(task, entry, &offer, prepared);
}

static const struct error *respond(struct request *request, const struct download *download)
{
    const struct asset_selection *selection = download->subject;
    if (selection->is_all) {
        return asset_zip_respond(request, download, selection->asset, selection->files);
    }
    /* Prepared files are cached by storage key. A stored file never changes, but its type may
     * be corrected. */
    static const struct cache_kind prepared_files = {.load = load_prepared_file};
    const void *prepared = NULL;
    TRY(cache_get(&request->task, &prepared_files, text_of(download->file_version), &prepared));
    return prepared_file_deliver(request, prepared, (struct delivery_terms){0});
}

const char *asset_page_path(struct arena *arena, const struct row *asset)
{
    return arena_format(arena, "/assets/%s",
                        percent_encode(arena, text_of(row_text(asset, "slug")), ""));
}

static const struct error *back_path(struct task *task, const struct download *download,
                                     bool is_holder, const char **path)
{
    if (is_holder && variant_read(download->variant).right_id != 0) {
        *path = rights_source(task)->back_path;
        return NULL;
    }
    const struct row *asset = NULL;
    TRY(asset_query_for_download(&task->db, download->subject_id, &asset));
    bool is_known = asset != NULL && (is_holder || row_integer(asset, "is_published"));
    *path = is_known ? asset_page_path(task->arena, asset) : "/assets";
    return NULL;
}

const struct download_kind asset_download_kind = {
    .name = "", /* as in the tokens of version 0.1 */
    .resource = asset_resource,
    .load = load,
    .check_allowance = check_grant,
    .charge = charge_download,
    .charge_replaced = grants_charge_replaced,
    .respond = respond,
    .back_path = back_path,
};
