/* Adding, changing, ordering and deleting the files of an asset that exists. */
#include "features/assets/files/files.h"

#include "audit/audit.h"
#include "features/assets/rules.h"

const struct error *asset_files_record(struct task *task, const char *action,
                                       const struct row *asset, const struct row *file,
                                       size_t count)
{
    int64_t id = row_integer(asset, "id");
    json_t *metadata = json_build(task->arena, "{s:s}", "title", row_text(asset, "title"));
    json_set_integer(metadata, "file_count", (int64_t)count);
    if (file != NULL) {
        json_set_integer(metadata, "file_id", row_integer(file, "id"));
        json_set_text(metadata, "file_name", row_text(file, "file_name"));
        json_set_text(metadata, "sha256", row_text(file, "sha256"));
    }
    TRY(asset_query_touch(task, id));
    TRY(db_invalidate(&task->db, ASSETS_TOPIC));
    return audit_record_action(task, action, asset_resource(task->arena, id), metadata);
}

static const struct error *add(struct task *task, int64_t asset_id, struct new_files files,
                               const struct file_change *change, const struct row **file)
{
    const struct row *asset = NULL;
    int64_t file_id = 0;
    TRY(assets_lock(task, asset_id, &asset));
    TRY(file_list_append(task, asset_id, files, change, &file_id));
    TRY(asset_files_find(task, asset_id, file_id, file));
    return asset_files_record(task, "asset_files_added", asset, *file, files.count);
}

const struct error *asset_files_add(struct task *task, int64_t asset_id, struct new_files files,
                                    const struct file_change *change, const struct row **file)
{
    TRY(new_files_store(task, files));
    return new_files_settle(task, files,
                            IN_TRANSACTION(&task->db, add(task, asset_id, files, change, file)));
}

/* `*previous` names the file on entry, and is its row under the lock on return. */
static const struct error *apply(struct task *task, const struct row **previous,
                                 const struct new_file *content, const struct file_change *change,
                                 const struct row **file)
{
    int64_t asset_id = row_integer(*previous, "asset_id");
    int64_t file_id = row_integer(*previous, "id");
    const struct row *asset = NULL;
    TRY(assets_lock(task, asset_id, &asset));
    TRY(asset_files_find(task, asset_id, file_id, previous));
    TRY(file_list_change(task, *previous, content, change));
    TRY(asset_files_find(task, asset_id, file_id, file));
    return asset_files_record(task, "asset_file_changed", asset, *file, 1);
}

const struct error *asset_files_change(struct task *task, int64_t asset_id, int64_t file_id,
                                       struct new_files content, const struct file_change *change,
                                       const struct row **file)
{
    const struct new_file *replacement = content.count > 0 ? content.items : NULL;
    const struct row *previous = NULL;
    TRY(asset_files_find(task, asset_id, file_id, &previous));
    TRY(new_files_store(task, content));
    const struct error *outcome =
        IN_TRANSACTION(&task->db, apply(task, &previous, replacement, change, file));
    TRY(new_files_settle(task, content, outcome));
    if (replacement != NULL) {
        blobs_remove(task, row_text(previous, "storage_key"));
    }
    return NULL;
}

static const struct error *order(struct task *task, int64_t asset_id, struct strings ids)
{
    const struct row *asset = NULL;
    TRY(assets_lock(task, asset_id, &asset));
    TRY(file_list_order(task, asset_id, ids));
    return asset_files_record(task, "asset_files_ordered", asset, NULL, ids.count);
}

const struct error *asset_files_order(struct task *task, int64_t asset_id, struct strings ids)
{
    return IN_TRANSACTION(&task->db, order(task, asset_id, ids));
}

static const struct error *delete_row(struct task *task, int64_t asset_id, int64_t file_id,
                                      const struct row **file)
{
    const struct row *asset = NULL;
    TRY(assets_lock(task, asset_id, &asset));
    TRY(asset_files_find(task, asset_id, file_id, file));
    TRY(file_list_remove(task, *file));
    return asset_files_record(task, "asset_file_deleted", asset, *file, 1);
}

const struct error *asset_files_delete(struct task *task, int64_t asset_id, int64_t file_id)
{
    const struct row *file = NULL;
    TRY(IN_TRANSACTION(&task->db, delete_row(task, asset_id, file_id, &file)));
    blobs_remove(task, row_text(file, "storage_key"));
    return NULL;
}
