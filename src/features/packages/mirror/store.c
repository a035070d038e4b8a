#include "features/packages/mirror/store.h"

#include "base/clock.h"
#include "base/log.h"
#include "cache/cache.h"
#include "core/blobs.h"
#include "features/alerts/alerts.h"
#include "features/packages/mirror/json_span.h"
#include "features/packages/mirror/listing.h"
#include "features/packages/mirror/queries.h"
#include "features/packages/mirror/upstream.h"

enum {
    KEY_SIZE = 16
};

static const struct error *invalidate(struct task *task, const struct mirror_item *item)
{
    return db_invalidate(&task->db, mirror_topic(task->arena, item->name));
}

static const struct error *report_change(struct task *task, const char *name,
                                         const struct row *archive, const struct listed *entry)
{
    bool is_news = false;
    TRY(mirror_query_mark_changed(task, row_integer(archive, "id"), entry->sha256, &is_news));
    if (!is_news) {
        return NULL;
    }
    return alerts_raise(task, "mirror_hash_changed",
                        arena_format(task->arena, "mirror:%s %s", name, entry->version),
                        arena_format(task->arena,
                                     "The upstream has changed the archive of %s %s. The mirror "
                                     "goes on serving the one that it has",
                                     name, entry->version));
}

/* Each report is a transaction of its own, so that the comparing holds no lock. */
static const struct error *compare_hashes(struct task *task, const char *name,
                                          const struct listed *entries)
{
    const struct row *archive = NULL;
    TRY(mirror_query_archives_of(task, name, &archive));
    for (; archive != NULL; archive = archive->next) {
        const struct listed *entry = listing_find(entries, row_text(archive, "version"));
        if (entry != NULL && entry->sha256 != NULL &&
            !string_equals(entry->sha256, row_text(archive, "sha256")) &&
            !string_equals(entry->sha256, row_text(archive, "changed_sha256"))) {
            TRY(IN_TRANSACTION(&task->db, report_change(task, name, archive, entry)));
        }
    }
    return NULL;
}

static const struct error *review_document(struct task *task, const struct mirror_item *item,
                                           struct text body)
{
    if (item->kind == MIRROR_LISTING) {
        struct listed *entries = NULL;
        TRY(listing_read(task->arena, body, &entries));
        return compare_hashes(task, item->name, entries);
    }
    struct text object;
    if (!json_span_check(body, &object) ||
        !text_starts_with(json_span_member(object, "advisories"), "[")) {
        return mirror_unavailable(task->arena, "the upstream's advisories are malformed");
    }
    return NULL;
}

/* A new listing may announce newer advisories than the stored ones. */
static const struct error *save_document(struct task *task, const struct mirror_item *item,
                                         struct text body)
{
    TRY(mirror_query_save_document(task, item, body));
    if (item->kind == MIRROR_LISTING) {
        TRY(mirror_query_expire_advisories(task, item->name));
    }
    return invalidate(task, item);
}

/* Builds must not break because a package has vanished, so its copy stays. But it may have been
 * removed as malware, so the admins are told. */
static const struct error *keep_vanished(struct task *task, const struct mirror_item *item,
                                         int64_t id)
{
    bool is_news = false;
    TRY(mirror_query_mark_gone(task, id, &is_news));
    TRY(invalidate(task, item));
    if (!is_news || item->kind != MIRROR_LISTING) {
        return NULL;
    }
    return alerts_raise(task, "mirror_package_gone", mirror_topic(task->arena, item->name),
                        arena_format(task->arena,
                                     "The package %s has vanished from the upstream. The mirror "
                                     "goes on serving what it has",
                                     item->name));
}

static const struct error *store_document(struct task *task, struct fetcher *fetcher,
                                          const struct mirror_item *item,
                                          enum store_outcome *outcome)
{
    const struct row *stored = NULL;
    struct text body;
    TRY(mirror_query_document(task, item, &stored));
    if (stored != NULL && mirror_is_fresh(row_integer(stored, "checked_at"), task->now)) {
        /* Another node may have refreshed it so lately that this one has yet to hear of that. */
        cache_invalidate(task->services->cache, mirror_topic(task->arena, item->name));
        *outcome = STORE_UNCHANGED;
        return NULL;
    }
    TRY(upstream_get_document(task, fetcher, item->kind, item->name, &body));
    task->now = clock_now();
    if (body.bytes == NULL && stored == NULL) {
        *outcome = STORE_ABSENT;
        return NULL;
    }
    *outcome = STORE_UPDATED;
    if (body.bytes == NULL) {
        return IN_TRANSACTION(&task->db, keep_vanished(task, item, row_integer(stored, "id")));
    }
    TRY(review_document(task, item, body));
    return IN_TRANSACTION(&task->db, save_document(task, item, body));
}

static const struct error *save_archive(struct task *task, const struct mirror_item *item,
                                        const char *key, const struct spool *spool, bool *is_added)
{
    TRY(mirror_query_add_archive(task, item, key, spool, is_added));
    return invalidate(task, item);
}

static bool file_is_lost(struct task *task, const struct row *archive)
{
    struct blob_metadata metadata;
    const struct error *error = blobs_describe(task, row_text(archive, "storage_key"), &metadata);
    return error != NULL && error->kind == ERROR_NOT_FOUND;
}

const struct error *mirror_archive_is_lost(struct task *task, const struct mirror_item *item,
                                           bool *is_lost)
{
    const struct row *stored = NULL;
    TRY(mirror_query_archive(task, item, &stored));
    *is_lost = stored != NULL && file_is_lost(task, stored);
    return NULL;
}

/* Lock files have the hash of the lost file, so only the same bytes may take its place. */
static const struct error *restore_file(struct task *task, struct fetcher *fetcher,
                                        const struct mirror_item *item, const struct row *archive)
{
    struct mirror_item wanted = *item;
    struct spool *spool = NULL;
    log_warning("the mirror's file of %s %s is missing, and is fetched again", item->name,
                item->version);
    wanted.sha256 = row_text(archive, "sha256");
    TRY(upstream_get_archive(task, fetcher, &wanted, &spool));
    return blobs_put_verified(task, row_text(archive, "storage_key"), spool);
}

static const struct error *store_archive(struct task *task, struct fetcher *fetcher,
                                         const struct mirror_item *item,
                                         enum store_outcome *outcome)
{
    const struct row *stored = NULL;
    TRY(mirror_query_archive(task, item, &stored));
    *outcome = stored != NULL ? STORE_UNCHANGED : STORE_UPDATED;
    if (stored != NULL) {
        return file_is_lost(task, stored) ? restore_file(task, fetcher, item, stored) : NULL;
    }
    struct spool *spool = NULL;
    const char *key = arena_format(task->arena, RESERVED_FOLDER "/mirror/%s",
                                   crypto_random_hex(task->arena, KEY_SIZE));
    TRY(upstream_get_archive(task, fetcher, item, &spool));
    TRY(blobs_put(task, key, spool));
    task->now = clock_now();
    bool is_added = false;
    const struct error *error =
        IN_TRANSACTION(&task->db, save_archive(task, item, key, spool, &is_added));
    if (error != NULL) {
        blobs_abandon(task, key, error);
    } else if (!is_added) {
        blobs_remove(task, key);
    }
    return error;
}

/* A private name must fare like one that the upstream lacks, which is 404 only while the upstream
 * answers. Asking for another name finds that out, and takes as long. */
static const struct error *feign_absence(struct task *task, struct fetcher *fetcher,
                                         const struct mirror_item *item,
                                         enum store_outcome *outcome)
{
    struct text body;
    *outcome = STORE_ABSENT;
    TRY(upstream_get_document(task, fetcher, item->kind, PROBE_NAME, &body));
    if (body.bytes == NULL) {
        return NULL;
    }
    return review_document(task, &(struct mirror_item){.kind = item->kind, .name = PROBE_NAME},
                           body);
}

const struct error *mirror_store(struct task *task, struct fetcher *fetcher,
                                 const struct mirror_item *item, enum store_outcome *outcome)
{
    bool is_private = false;
    TRY(mirror_query_is_private(task, item->name, &is_private));
    if (item->kind != MIRROR_ARCHIVE) {
        return is_private ? feign_absence(task, fetcher, item, outcome)
                          : store_document(task, fetcher, item, outcome);
    }
    *outcome = STORE_ABSENT;
    return is_private ? NULL : store_archive(task, fetcher, item, outcome);
}
