#include "store/blobs.h"

#include "base/encoding.h"
#include "base/log.h"
#include "store/deletions.h"

#include <inttypes.h>

static const struct error *permit_waiting(const struct task *task)
{
    return task->db.may_wait ? NULL : &error_would_wait;
}

const struct error *blobs_put(struct task *task, const char *key, struct spool *spool)
{
    TRY(permit_waiting(task));
    return task->services->blobs->put(task, key, spool);
}

const struct error *blobs_describe(struct task *task, const char *key, struct blob_facts *facts)
{
    TRY(permit_waiting(task));
    return task->services->blobs->describe(task, key, facts);
}

const struct error *blobs_read(struct task *task, struct arena *arena, const char *key,
                               size_t length, struct text *bytes)
{
    TRY(permit_waiting(task));
    char *room = arena_reserve(arena, length);
    *bytes = (struct text){room, length};
    return task->services->blobs->read(task, key, room, length);
}

const struct error *blobs_scan(struct task *task, const char *key, struct sink sink)
{
    TRY(permit_waiting(task));
    return task->services->blobs->scan(task, key, sink);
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
    return task->services->blobs->open(task, blob, wanted, source);
}

const char *blobs_sign_url(struct task *task, const char *cdn_url, const char *key,
                           const char *type, const char *disposition)
{
    return task->services->blobs->sign_url(task, cdn_url, key, type, disposition);
}

const struct error *blobs_list(struct task *task, struct blob_list *list)
{
    return task->services->blobs->list(task, list);
}

const struct error *blobs_prune(struct task *task)
{
    return task->services->blobs->prune == NULL ? NULL : task->services->blobs->prune(task);
}

void blobs_interrupt(struct blobs *blobs)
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
    warn_of_orphan(deletions_request(task, key));
}

/* No backup can need a file that never had a row. */
void blobs_abandon(struct task *task, const char *key, const struct error *failure)
{
    if (!failure->is_in_doubt) {
        warn_of_orphan(task->services->blobs->remove(task, key));
    }
}

const struct error *blobs_check(struct task *task)
{
    TRY(permit_waiting(task));
    return task->services->blobs->check(task);
}

const struct error *blobs_missing(struct arena *arena, const char *key)
{
    return error_new(arena, ERROR_NOT_FOUND, "not_found", "No file is stored as %s", key);
}

const struct error *blobs_check_size(struct arena *arena, const struct blob *blob, int64_t size)
{
    if (size != blob->size) {
        return error_fault(arena, ERROR_INTERNAL, "%s has %" PRId64 " bytes in place of %" PRId64,
                           blob->key, size, blob->size);
    }
    return NULL;
}

void blob_list_add(struct arena *arena, struct blob_list *list, const char *key, int64_t size)
{
    struct blob_entry *entry = ARENA_NEW(arena, struct blob_entry);
    *entry = (struct blob_entry){.next = list->first, .key = key, .size = size};
    list->first = entry;
    list->count++;
    list->size += size;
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
