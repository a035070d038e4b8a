#include "core/blobs.h"

#include "base/log.h"
#include "base/text/encoding.h"
#include "blob/revalidation.h"
#include "core/deletions.h"
#include "core/files_marker.h"

#include <assert.h>
#include <stdatomic.h>
#include <sys/stat.h>
#include <unistd.h>

static const struct error *require_worker(const struct task *task)
{
    return task->db.may_wait ? NULL : &error_needs_worker;
}

/* A blob session for the task, as a compound literal that lives to the end of the enclosing
 * block. */
#define SESSION_OF(task)                                            \
    (&(const struct blob_session){.store = (task)->services->blobs, \
                                  .arena = (task)->arena,           \
                                  .settings = (task)->settings,     \
                                  .db = &(task)->db,                \
                                  .now = (task)->now,               \
                                  .may_wait = (task)->db.may_wait,  \
                                  .may_use_bucket = (task)->may_use_bucket})

const struct error *blobs_start_spool(struct task *task, struct spool **spool)
{
    TRY(require_worker(task));
    TRY(files_marker_check(task));
    return spool_open(task->arena, task->settings, spool);
}

const struct error *blobs_put(struct task *task, const char *key, struct spool *spool)
{
    assert(spool->sha256 != NULL);
    TRY(require_worker(task));
    TRY(files_marker_check(task));
    return task->services->blobs->put(SESSION_OF(task), key, spool);
}

const struct error *blobs_describe(struct task *task, const char *key,
                                   struct blob_metadata *metadata)
{
    TRY(require_worker(task));
    return task->services->blobs->describe(SESSION_OF(task), key, metadata);
}

const struct error *blobs_read(struct task *task, struct arena *arena, const char *key,
                               size_t length, struct text *bytes)
{
    TRY(require_worker(task));
    char *destination = arena_reserve(arena, length);
    *bytes = (struct text){destination, length};
    return task->services->blobs->read(SESSION_OF(task), key, destination, length);
}

const struct error *blobs_scan(struct task *task, const char *key, struct sink sink)
{
    TRY(require_worker(task));
    return task->services->blobs->scan(SESSION_OF(task), key, sink);
}

static const struct error *add_to_hash(void *hasher, struct text piece)
{
    hasher_add(hasher, piece);
    return NULL;
}

const struct error *blobs_hash(struct task *task, const char *key, const char **sha256)
{
    struct hasher *hasher = hasher_new(task->arena);
    TRY(blobs_scan(task, key, (struct sink){add_to_hash, hasher}));
    struct digest digest = hasher_finish(hasher);
    *sha256 = hex_encode(task->arena, digest_text(&digest));
    return NULL;
}

const struct error *blobs_open(struct task *task, const struct blob *blob, struct extent wanted,
                               struct blob_source *source)
{
    TRY(task->services->blobs->open(SESSION_OF(task), blob, wanted, source));
    source->blob = blob;
    struct stat status;
    if (source->descriptor >= 0 && fstat(source->descriptor, &status) == 0) {
        source->modified_at = status.st_mtim;
    }
    return NULL;
}

void blobs_close(struct blob_source *source)
{
    if (source->descriptor >= 0) {
        close(source->descriptor);
    }
    stream_close(source->stream);
    *source = (struct blob_source){.descriptor = -1};
}

const struct error *blobs_revalidate(struct task *task, const struct blob *blob,
                                     _Atomic int64_t *due_at)
{
    int64_t due = atomic_load(due_at);
    if (!revalidation_is_due(task->services->blobs, due)) {
        return NULL;
    }
    if (!task->may_use_bucket) {
        return &error_needs_bucket_pool;
    }
    if (!atomic_compare_exchange_strong(due_at, &due, revalidation_next_due())) {
        return NULL;
    }
    return revalidation_run(SESSION_OF(task), blob);
}

static const struct error *check_file(struct arena *arena, const struct blob_source *source,
                                      bool *is_deleted)
{
    struct stat status;
    if (fstat(source->descriptor, &status) != 0) {
        return error_from_errno(arena, "cannot read %s", source->blob->key);
    }
    *is_deleted = status.st_nlink == 0;
    TRY(blobs_check_size(arena, source->blob, status.st_size));
    /* Compare the modification time too, since a file that is overwritten in place may have reached
     * its full size again. */
    if (status.st_mtim.tv_sec != source->modified_at.tv_sec ||
        status.st_mtim.tv_nsec != source->modified_at.tv_nsec) {
        return error_fault(arena, ERROR_INTERNAL, "%s was modified", source->blob->key);
    }
    return NULL;
}

static const struct error *check_stream(struct arena *arena, const struct blob_source *source)
{
    const struct error *error = stream_failure(source->stream, arena);
    if (error == NULL) {
        return NULL;
    }
    return error_because(arena, error, "S3: %s: %s", source->blob->key, error_explain(error));
}

const struct error *blobs_check_source(struct arena *arena, const struct blob_source *source,
                                       bool *is_deleted)
{
    *is_deleted = false;
    return blobs_fault(arena, source->descriptor >= 0 ? check_file(arena, source, is_deleted)
                                                      : check_stream(arena, source));
}

const struct error *blobs_fault(struct arena *arena, const struct error *error)
{
    if (error == NULL || error_is_run_again(error) || error->kind == ERROR_UNAVAILABLE) {
        return error;
    }
    struct error *fault = error_fault(
        arena, ERROR_INTERNAL, "a stored file is missing or unreadable: %s", error_explain(error));
    fault->event = "storage_fault";
    return fault;
}

const char *blobs_sign_url(struct task *task, const char *cdn_url, const char *key,
                           const char *type, const char *disposition, int64_t lifetime)
{
    return task->services->blobs->sign_url(SESSION_OF(task), cdn_url, key, type, disposition,
                                           lifetime);
}

const struct error *blobs_list(struct task *task, struct blob_list *list)
{
    return task->services->blobs->list(SESSION_OF(task), list);
}

const struct error *blobs_list_staged(struct task *task, const char *prefix, struct blob_list *list)
{
    TRY(files_marker_check(task));
    return task->services->blobs->list_staged(SESSION_OF(task), prefix, list);
}

const struct error *blobs_prune(struct task *task)
{
    return task->services->blobs->prune == NULL ? NULL
                                                : task->services->blobs->prune(SESSION_OF(task));
}

void blobs_interrupt(struct blob_store *blobs)
{
    if (blobs->interrupt != NULL) {
        blobs->interrupt(blobs);
    }
}

static void warn_of_orphan(const struct error *error)
{
    if (error != NULL) {
        log_warning("an unused file stays in storage: %s", error_explain(error));
    }
}

void blobs_remove(struct task *task, const char *key)
{
    /* Files are removed only after the commit: a rollback would restore a row whose file is
     * gone. */
    assert(task->db.depth == 0);
    warn_of_orphan(deletions_request(task, key));
}

const struct error *blobs_remove_now(struct task *task, const char *key)
{
    TRY(files_marker_check(task));
    return task->services->blobs->remove(SESSION_OF(task), key);
}

/* The deletion is never postponed, since no backup can need a file that never had a row. */
void blobs_abandon(struct task *task, const char *key, const struct error *failure)
{
    if (!failure->is_in_doubt) {
        warn_of_orphan(blobs_remove_now(task, key));
    }
}

const struct error *blobs_check(struct task *task)
{
    TRY(require_worker(task));
    TRY(files_marker_check(task));
    return task->services->blobs->check(SESSION_OF(task));
}

const struct error *blobs_put_verified(struct task *task, const char *key, struct spool *spool)
{
    const char *sha256 = NULL;
    const struct error *error = blobs_hash(task, key, &sha256);
    if (error != NULL && error->kind == ERROR_NOT_FOUND) {
        TRY(blobs_put(task, key, spool));
        error = blobs_hash(task, key, &sha256);
    }
    TRY(error);
    if (!string_equals(sha256, spool->sha256)) {
        return error_fault(
            task->arena, ERROR_INTERNAL,
            "a different object is at %s; remove it, or use another bucket or folder", key);
    }
    return NULL;
}
