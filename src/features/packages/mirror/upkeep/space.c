#include "features/packages/mirror/upkeep/space.h"

#include "base/clock.h"
#include "core/blobs.h"
#include "core/cached.h"
#include "core/jobs.h"
#include "features/packages/mirror/mirror.h"
#include "features/packages/mirror/settings.h"
#include "features/packages/mirror/upkeep/queries.h"

/* The lock under which nodes take turns to evict, and the cache topic of any eviction. */
#define SPACE "mirror space"

enum {
    BATCH_SIZE = 100,
    /* How long something that has just been fetched is safe from eviction. */
    SPARED_FOR = 10 * SECOND,
    /* A local file that is open survives its deletion, so the grace only has to cover the time in
     * which other processes hear of the eviction. */
    GRACE_ON_DISK = 5 * SECOND,
    /* An object is read for as long as its download lasts, or later through a signed URL. */
    GRACE_IN_BUCKET = HOUR,
};

static const struct error *invalidate(struct task *task, const struct row *evicted)
{
    TRY(db_invalidate(&task->db, SPACE));
    return db_invalidate(&task->db, mirror_topic(task->arena, row_text(evicted, "name")));
}

const struct error *mirror_evict_archive(struct task *task, const struct row *archive)
{
    TRY(upkeep_query_retire_archive(&task->db, row_integer(archive, "id"), clock_now()));
    return invalidate(task, archive);
}

static const struct error *evict(struct task *task, const struct row *item)
{
    if (row_integer(item, "is_archive") != 0) {
        return mirror_evict_archive(task, item);
    }
    TRY(upkeep_query_delete_document(&task->db, row_integer(item, "id")));
    return invalidate(task, item);
}

static const struct error *evict_each(struct task *task, const struct row *item)
{
    for (; item != NULL; item = item->next) {
        TRY(evict(task, item));
    }
    return NULL;
}

static struct eviction_terms terms_of(const struct task *task)
{
    return (struct eviction_terms){.budget = mirror_settings(task->settings)->mirror_size,
                                   .spared_since = clock_now() - SPARED_FOR,
                                   .spared_until = clock_now() + MINUTE};
}

/* Takes one item at a time, because evicting a package's last archive frees its listing to go. */
static const struct error *evict_oldest(struct task *task, bool *is_done)
{
    struct eviction_terms terms = terms_of(task);
    int64_t size = 0;
    TRY(db_lock(&task->db, SPACE));
    TRY(upkeep_query_budgeted_size(&task->db, terms.budget, &size));
    for (int count = 0; count < BATCH_SIZE; count++) {
        const struct row *item = NULL;
        if (size > terms.budget) {
            TRY(upkeep_query_oldest(&task->db, terms, &item));
        }
        if (item == NULL) {
            *is_done = true;
            return NULL;
        }
        TRY(evict(task, item));
        size -= row_integer(item, "size");
    }
    return NULL;
}

static const struct error *evict_oldest_batch(struct task *task, void *context, bool *is_done)
{
    (void)context;
    struct eviction_terms terms = terms_of(task);
    int64_t size = 0;
    TRY(upkeep_query_budgeted_size(&task->db, terms.budget, &size));
    *is_done = size <= terms.budget;
    return *is_done ? NULL : IN_TRANSACTION(&task->db, evict_oldest(task, is_done));
}

/* An item that is larger than the whole budget can never fit, so it goes without displacing any. */
static const struct error *evict_oversized_batch(struct task *task, void *context, bool *is_done)
{
    (void)context;
    const struct row *items = NULL;
    TRY(upkeep_query_oversized(&task->db, terms_of(task), BATCH_SIZE, &items));
    *is_done = items == NULL;
    return *is_done ? NULL : IN_TRANSACTION(&task->db, evict_each(task, items));
}

static const struct error *delete_retired_batch(struct task *task, void *context, bool *is_done)
{
    (void)context;
    int64_t grace = task->settings->s3_bucket == NULL ? GRACE_ON_DISK : GRACE_IN_BUCKET;
    const struct row *file = NULL;
    TRY(upkeep_query_retired(&task->db, clock_now(), grace, BATCH_SIZE, &file));
    *is_done = file == NULL;
    if (file != NULL) {
        /* The rows stay while the store is unreachable, or their files would become orphans. */
        TRY(blobs_check(task));
    }
    for (; file != NULL; file = file->next) {
        const char *key = row_text(file, "storage_key");
        int64_t deleted = 0;
        TRY(upkeep_query_forget_retired(&task->db, key, &deleted));
        if (deleted > 0) {
            blobs_remove(task, key);
        }
    }
    return NULL;
}

const struct error *mirror_make_room(struct task *task)
{
    TRY(job_run_in_batches(task, evict_oversized_batch, NULL));
    return job_run_in_batches(task, evict_oldest_batch, NULL);
}

const struct error *mirror_tidy(struct task *task)
{
    TRY(job_run_in_batches(task, delete_retired_batch, NULL));
    return mirror_make_room(task);
}

static const struct error *evict_any_batch(struct task *task, void *context, bool *is_done)
{
    (void)context;
    const struct row *items = NULL;
    TRY(upkeep_query_any(&task->db, BATCH_SIZE, &items));
    *is_done = items == NULL;
    return *is_done ? NULL : IN_TRANSACTION(&task->db, evict_each(task, items));
}

const struct error *mirror_evict_all(struct task *task)
{
    return job_run_in_batches(task, evict_any_batch, NULL);
}

static const struct error *load_holds_anything(struct task *task, struct cache_entry *entry,
                                               struct text key, const void **value)
{
    (void)key;
    const struct row *item = NULL;
    TRY(upkeep_query_any(&task->db, 1, &item));
    bool *holds_anything = ARENA_NEW(cache_entry_arena(entry), bool);
    *holds_anything = item != NULL;
    cache_entry_depends_on(entry, SPACE);
    *value = holds_anything;
    return NULL;
}

const struct error *mirror_holds_anything(struct task *task, bool *holds_anything)
{
    static const struct cache_kind kind = {.load = load_holds_anything};
    const void *value = NULL;
    TRY(cache_get(task, &kind, TEXT(SPACE), &value));
    *holds_anything = *(const bool *)value;
    return NULL;
}
