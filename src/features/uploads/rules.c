#include "features/uploads/rules.h"

#include "base/log.h"
#include "base/text/units.h"
#include "blob/file_digest.h"
#include "core/files_marker.h"
#include "db/reserve.h"
#include "features/assets/assets.h"
#include "features/links/links.h"
#include "features/uploads/settings.h"
#include "guard/client_guard.h"
#include "guard/session_guard.h"

#include <inttypes.h>

enum {
    ID_SIZE = 16
};

const struct error error_no_upload = {
    .kind = ERROR_NOT_FOUND,
    .code = "upload_not_found",
    .message = "There is no such upload. It may have expired or been used",
};

int64_t uploads_staff_limit(const struct settings *settings)
{
    return MAXIMUM(asset_settings(settings)->asset_max_upload,
                   link_settings(settings)->link_max_upload);
}

struct upload_owner upload_owner_of(const struct request *request)
{
    struct arena *arena = request->task.arena;
    struct upload_owner owner = {0};
    if (user_is_staff(request->user)) {
        owner.user = arena_format(arena, "user:%" PRId64, request->user->id);
    }
    if (request->client != NULL && strings_have(request->client->scopes, LINKS_SCOPE)) {
        owner.client = arena_format(arena, "client:%" PRId64, request->client->id);
    }
    return owner;
}

static bool uses_bucket(const struct task *task)
{
    return task->settings->s3_bucket != NULL;
}

const struct error *uploads_find(struct task *task, struct upload_owner owner, const char *id,
                                 struct upload_record *upload)
{
    TRY(resumable_query_find(task, owner, id, upload));
    /* An upload that began before the site moved to a bucket has stayed behind on the disk. */
    bool is_in_store = (upload->piece_size != 0) == uses_bucket(task);
    return upload->id != NULL && is_in_store ? NULL : &error_no_upload;
}

static const struct error *insert_within_budget(struct task *task,
                                                const struct upload_record *upload)
{
    struct arena *arena = task->arena;
    int64_t budget = upload_settings(task->settings)->upload_budget;
    int64_t count = 0;
    int64_t length = 0;
    TRY(db_lock(&task->db, arena_format(arena, "uploads of %s", upload->owner)));
    TRY(resumable_query_usage(task, upload->owner, &count, &length));
    if (count >= MAX_OPEN_UPLOADS) {
        return error_new(arena, ERROR_TOO_LARGE, "upload_budget_exceeded",
                         "You have %d uploads that are not used yet. Use or delete some first",
                         MAX_OPEN_UPLOADS);
    }
    if (upload->length > budget - length) {
        return error_new(arena, ERROR_TOO_LARGE, "upload_budget_exceeded",
                         "With this file, your uploads that are not used yet would pass the "
                         "upload_budget of %s. Use or delete some first, or wait until they expire",
                         size_describe(arena, budget));
    }
    return resumable_query_insert(&task->db, upload);
}

const struct error *uploads_create(struct task *task, struct upload_record *upload)
{
    struct arena *arena = task->arena;
    struct file_digest digest = file_digest_new(arena);
    upload->id = crypto_random_hex(arena, ID_SIZE);
    upload->piece_size = uses_bucket(task) ? s3_part_size_for(task->settings, upload->length) : 0;
    upload->digest_state = file_digest_save(arena, &digest);
    upload->expires_at = task->now + UPLOAD_LIFETIME;
    TRY(files_marker_check(task));
    TRY(reserve_refill(arena, task->settings));
    TRY(spool_check_room(arena, task->settings,
                         uses_bucket(task) ? MINIMUM(upload->piece_size, upload->length)
                                           : upload->length));
    /* The row comes first, since uploads_prune() deletes any file that has none. */
    TRY(IN_TRANSACTION(&task->db, insert_within_budget(task, upload)));
    if (uses_bucket(task)) {
        return NULL;
    }
    const struct error *error = staging_create(arena, task->settings, upload->id);
    if (error != NULL) {
        TRY(uploads_delete(task, upload->id));
    }
    return error;
}

const struct error *uploads_delete(struct task *task, const char *id)
{
    bool was_open = false;
    TRY(resumable_query_end(task, id, &was_open));
    uploads_clear_if_ended(task, id);
    return was_open ? NULL : &error_no_upload;
}

struct sweep {
    const struct blob_entry *next;
};

static const struct error *remove_next_if_unneeded(struct task *task, void *context, bool *is_done)
{
    struct sweep *sweep = context;
    const char *key = sweep->next->key;
    sweep->next = sweep->next->next;
    *is_done = sweep->next == NULL;
    struct text name = text_skip(text_of(key), strlen(STAGING_AREA "/"));
    bool needs_bytes = false;
    TRY(resumable_query_needs_bytes(&task->db, text_copy(task->arena, text_cut(&name, '-')),
                                    &needs_bytes));
    return needs_bytes ? NULL : blobs_remove_now(task, key);
}

/* Deletes the staged files of uploads that have ended or have no row, among those whose ids start
 * with `prefix`. The store is listed, because a killed process may have left a piece that no row
 * names. */
static const struct error *remove_unneeded(struct task *task, const char *prefix)
{
    struct blob_list files = {0};
    TRY(blobs_list_staged(task, staging_key(task->arena, prefix), &files));
    struct sweep sweep = {files.first};
    return files.first == NULL ? NULL : job_run_in_batches(task, remove_next_if_unneeded, &sweep);
}

static const struct error *clear_if_ended(struct task *task, const char *id)
{
    bool needs_bytes = false;
    TRY(resumable_query_needs_bytes(&task->db, id, &needs_bytes));
    if (needs_bytes) {
        return NULL;
    }
    if (uses_bucket(task)) {
        TRY(remove_unneeded(task, id));
    } else {
        TRY(blobs_remove_now(task, staging_key(task->arena, id)));
    }
    return resumable_query_delete(&task->db, id);
}

void uploads_clear_if_ended(struct task *task, const char *id)
{
    const struct error *error = clear_if_ended(task, id);
    if (error != NULL) {
        log_warning("an upload will be cleared away later: %s", error_explain(error));
    }
}

const struct error *uploads_prune(struct task *task)
{
    struct strings ids = {0};
    TRY(resumable_query_end_expired(task, &ids));
    /* A bucket charges for each listing, so an idle site makes none. */
    if (ids.count > 0 || !uses_bucket(task)) {
        TRY(remove_unneeded(task, ""));
    }
    for (size_t index = 0; index < ids.count; index++) {
        TRY(resumable_query_delete(&task->db, ids.items[index]));
    }
    return NULL;
}
