/* Making, finding, changing and deleting assets. */

#include "audit/audit.h"
#include "auth/cooldown.h"
#include "base/text/unicode.h"
#include "core/cached.h"
#include "core/jobs.h"
#include "core/site_profile.h"
#include "db/slug.h"
#include "delivery/images/images.h"
#include "features/assets/files/edits.h"
#include "features/assets/files/queries.h"
#include "features/assets/rules.h"

#include <inttypes.h>

const struct error error_no_asset = {
    .kind = ERROR_NOT_FOUND, .code = "asset_not_found", .message = "There is no such download"};

static const struct slug_space slugs = {.noun = "asset", .owner_sql = ASSET_SLUG_OWNER};

/* A change to an asset, with the values that are computed before its transaction because they are
 * slow. */
struct pending_change {
    const struct asset_change *change;
    const char *summary;
    const struct row *previous; /* NULL for a new asset */
    struct strings unused_keys; /* of the content that the change replaces or deletes */
};

const char *asset_resource(struct arena *arena, int64_t id)
{
    return arena_format(arena, "asset:%" PRId64, id);
}

const struct error *assets_find(struct task *task, int64_t id, const struct row **asset)
{
    TRY(asset_query_by_id(&task->db, id, asset));
    return *asset == NULL ? &error_no_asset : NULL;
}

const struct error *assets_lock(struct task *task, int64_t id, const struct row **asset)
{
    TRY(db_lock(&task->db, asset_resource(task->arena, id)));
    return assets_find(task, id, asset);
}

const struct error *assets_find_visible(struct task *task, const char *slug,
                                        const struct user *user, const struct row **asset)
{
    TRY(asset_query_by_slug(&task->db, unicode_compose(task->arena, slug), asset));
    if (*asset == NULL) {
        return &error_no_asset;
    }
    if (row_integer(*asset, "is_published") || user_is_staff(user)) {
        return NULL;
    }
    bool is_buyer = false;
    TRY(rights_are_held(task, (struct holder){.user_id = user_id_of(user)},
                        row_integer(*asset, "id"), &is_buyer));
    return is_buyer ? NULL : &error_no_asset;
}

static struct asset_record merge(const struct pending_change *pending_change)
{
    const struct asset_change *change = pending_change->change;
    const struct row *previous = pending_change->previous;
    struct asset_record record = {
        .title = row_text_changed(previous, "title", change->title),
        .slug = row_text_changed(previous, "slug", change->slug),
        .description =
            text_of(row_text_changed(previous, "description", change->description)).bytes,
        .summary = text_of(row_text_changed(previous, "summary", pending_change->summary)).bytes,
        .thumbnail = row_text_changed(previous, "thumbnail", change->thumbnail),
        .type = row_text_changed(previous, "type", change->type),
        .price = row_text_changed(previous, "price", change->price),
        .purchase_url = row_text_changed(previous, "purchase_url", change->purchase_url),
        .terms = asset_own_terms(previous),
        .is_published = change->is_published != NULL
                            ? *change->is_published
                            : previous != NULL && row_integer(previous, "is_published") != 0,
    };
    record.type = record.type != NULL ? record.type : "free";
    if (change->max_downloads != NULL) {
        record.terms.max_downloads = *change->max_downloads;
    }
    if (change->window != NULL) {
        record.terms.window = *change->window;
    }
    return record;
}

/* While an asset has an amount, its price text is written from that. The text goes when the amount
 * does, unless the change brings another. */
static const struct error *merge_amount(struct task *task,
                                        const struct pending_change *pending_change,
                                        struct asset_record *record)
{
    const struct asset_change *change = pending_change->change;
    const struct row *previous = pending_change->previous;
    bool had_amount = previous != NULL && asset_amount(previous, &record->amount);
    if (change->amount != NULL) {
        record->amount = *change->amount;
    }
    if (record->amount.currency != NULL) {
        return site_format_money(task, record->amount, &record->price);
    }
    if (had_amount && change->price == NULL) {
        record->price = NULL;
    }
    return NULL;
}

static const struct error *record_change(struct task *task, const char *action,
                                         const struct row *asset)
{
    TRY(db_invalidate(&task->db, ASSETS_TOPIC));
    return audit_record_action(task, action, asset_resource(task->arena, row_integer(asset, "id")),
                               json_build(task->arena, "{s:s, s:s}", "title",
                                          row_text(asset, "title"), "sha256",
                                          row_text(asset, "sha256")));
}

static const struct error *store_files(struct task *task, int64_t id,
                                       struct pending_change *pending_change)
{
    const struct asset_change *change = pending_change->change;
    const struct file_change no_details = {0};
    struct new_files added = change->files;
    if (change->file_list != NULL) {
        return file_list_edit(task, id, change->file_list, added, &pending_change->unused_keys);
    }
    if (change->replaces_first_file) {
        const struct row *first = NULL;
        TRY(asset_files_find(task, id, 0, &first));
        TRY(file_list_change(task, first, added.items, &no_details));
        strings_add(task->arena, &pending_change->unused_keys, row_text(first, "storage_key"));
        added = (struct new_files){added.items + 1, added.count - 1};
    }
    if (change->file_ids.count > 0) {
        TRY(file_list_order(task, id, change->file_ids));
    }
    return added.count == 0 ? NULL : file_list_append(task, id, added, &no_details, &(int64_t){0});
}

static const struct error *store(struct task *task, int64_t id,
                                 struct pending_change *pending_change, const struct row **asset)
{
    if (id != 0) {
        TRY(assets_lock(task, id, &pending_change->previous));
    }
    struct asset_record record = merge(pending_change);
    TRY(merge_amount(task, pending_change, &record));
    TRY(slug_choose(&task->db, &slugs, id, record.slug, record.title, &record.slug));
    TRY(asset_query_save(task, &record, &id));
    TRY(store_files(task, id, pending_change));
    const struct image_reference images[] = {{.role = "thumbnail", .name = record.thumbnail},
                                             {.role = "text", .text = record.description},
                                             {0}};
    TRY(image_uses_replace(&task->db, &asset_image_owner, id, images));
    TRY(assets_find(task, id, asset));
    return record_change(task, pending_change->previous == NULL ? "asset_created" : "asset_changed",
                         *asset);
}

static const struct error *store_with_content(struct task *task, int64_t id,
                                              struct pending_change *pending_change,
                                              const struct row **asset)
{
    struct new_files files = pending_change->change->files;
    TRY(new_files_store(task, files));
    return new_files_settle(task, files,
                            IN_TRANSACTION(&task->db, store(task, id, pending_change, asset)));
}

const struct error *assets_save(struct task *task, int64_t id, const struct asset_change *change,
                                const struct row **asset)
{
    struct pending_change pending_change = {.change = change};
    if (change->description != NULL) {
        pending_change.summary = asset_summary(task->arena, change->description);
    }
    const struct error *error = store_with_content(task, id, &pending_change, asset);
    const struct row *previous = pending_change.previous;
    image_remove_unused(task, error, change->thumbnail,
                        previous == NULL ? NULL : row_text(previous, "thumbnail"));
    for (size_t index = 0; error == NULL && index < pending_change.unused_keys.count; index++) {
        blobs_remove(task, pending_change.unused_keys.items[index]);
    }
    return error;
}

static const struct error *delete_rows(struct task *task, int64_t id, const struct row **asset,
                                       const struct row **files)
{
    TRY(assets_lock(task, id, asset));
    TRY(file_query_delete_all(&task->db, id, files));
    TRY(asset_query_delete(&task->db, id));
    TRY(image_uses_replace(&task->db, &asset_image_owner, id, NULL));
    return record_change(task, "asset_deleted", *asset);
}

const struct error *assets_delete(struct task *task, int64_t id)
{
    const struct row *asset = NULL;
    const struct row *file = NULL;
    TRY(IN_TRANSACTION(&task->db, delete_rows(task, id, &asset, &file)));
    for (; file != NULL; file = file->next) {
        blobs_remove(task, row_text(file, "storage_key"));
    }
    image_remove(task, row_text(asset, "thumbnail"));
    return NULL;
}

static const struct error *load_count(struct task *task, struct cache_entry *entry, struct text key,
                                      const void **value)
{
    (void)key;
    cache_entry_depends_on(entry, ASSETS_TOPIC);
    int64_t *total = ARENA_NEW(cache_entry_arena(entry), int64_t);
    const struct row *no_rows = NULL;
    *value = total;
    return asset_query_list(&task->db, &(struct asset_filter){0}, &no_rows, total);
}

const struct error *assets_have_public(struct task *task, bool *has_any)
{
    static const struct cache_kind counts = {.load = load_count};
    const void *total = NULL;
    TRY(cache_get(task, &counts, TEXT(""), &total));
    *has_any = *(const int64_t *)total > 0;
    return NULL;
}

const struct error *assets_slugs(struct task *task, struct paging paging, const struct row **rows,
                                 int64_t *total)
{
    return asset_query_list(&task->db, &(struct asset_filter){.paging = paging}, rows, total);
}

static const struct error *prune_codes(struct task *task, void *context, bool *is_done)
{
    (void)context;
    return batch_query_prune(&task->db, task->now - DAY, is_done);
}

const struct error *assets_prune(struct task *task)
{
    TRY(cooldown_prune(task, LOCKOUT_KIND_CODE));
    TRY(idempotency_query_prune(task));
    return job_run_in_batches(task, prune_codes, NULL);
}
