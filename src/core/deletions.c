#include "core/deletions.h"

#include "base/log.h"
#include "core/backup_lock.h"
#include "core/blobs.h"
#include "core/jobs.h"

enum {
    BATCH_SIZE = 100
};

/* The position of a pass through the postponed_deletions table. */
struct cursor {
    struct arena *arena;
    const char *last_key;
};

const struct error *deletions_request(struct task *task, const char *key)
{
    bool is_backup_running = false;
    if (backup_lock_is_held(task, &is_backup_running) == NULL && !is_backup_running) {
        return blobs_remove_now(task, key);
    }
    return db_change(
        &task->db,
        "INSERT INTO postponed_deletions (storage_key) VALUES ($1) ON CONFLICT DO NOTHING",
        VALUES(db_text(key)), NULL);
}

/* A file that cannot be deleted keeps its row for the next pass, and does not hold up the others
 * unless the whole store is unreachable. */
static const struct error *delete_postponed(struct task *task, const char *key)
{
    const struct error *error = blobs_remove_now(task, key);
    if (error == NULL) {
        return db_change(&task->db, "DELETE FROM postponed_deletions WHERE storage_key = $1",
                         VALUES(db_text(key)), NULL);
    }
    if (error->kind == ERROR_UNAVAILABLE) {
        return error;
    }
    log_warning("a postponed deletion will be tried again: %s", error_explain(error));
    return NULL;
}

/* The keys are read before the lock is tested: a backup that starts later cannot need them. */
static const struct error *resume_batch(struct task *task, void *context, bool *is_done)
{
    struct cursor *cursor = context;
    const struct row *row = NULL;
    TRY(db_select(&task->db,
                  "SELECT storage_key FROM postponed_deletions WHERE storage_key > $1"
                  " ORDER BY storage_key LIMIT $2",
                  VALUES(db_text(cursor->last_key), db_integer(BATCH_SIZE)), &row));
    bool is_backup_running = false;
    if (row != NULL) {
        TRY(backup_lock_is_held(task, &is_backup_running));
    }
    *is_done = row == NULL || is_backup_running;
    if (*is_done) {
        return NULL;
    }
    const char *key = NULL;
    for (; row != NULL; row = row->next) {
        key = row_text(row, "storage_key");
        TRY(delete_postponed(task, key));
    }
    cursor->last_key = arena_copy(cursor->arena, key);
    return NULL;
}

const struct error *deletions_resume(struct task *task)
{
    struct cursor cursor = {.arena = task->arena, .last_key = ""};
    return job_run_in_batches(task, resume_batch, &cursor);
}

const struct error *deletions_is_postponed(struct task *task, const char *key, bool *is_postponed)
{
    int64_t count = 0;
    TRY(db_number(&task->db, "SELECT count(*) FROM postponed_deletions WHERE storage_key = $1",
                  VALUES(db_text(key)), &count));
    *is_postponed = count > 0;
    return NULL;
}
