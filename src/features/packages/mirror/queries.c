#include "features/packages/mirror/queries.h"

#include "features/packages/mirror/settings.h"

const struct tally_kind mirror_document_uses = {
    .sql = TALLY_SQL("mirror_documents", "id", "use_count", "last_used_at")};

const struct tally_kind mirror_archive_downloads = {
    .sql = TALLY_SQL("mirror_archives", "id", "download_count", "last_used_at")};

static struct db_value upstream_of(const struct task *task)
{
    return db_text(mirror_settings(task->settings)->pub_upstream);
}

static struct db_value kind_of(const struct mirror_item *item)
{
    return db_text(item->kind == MIRROR_ADVISORIES ? "advisories" : "listing");
}

const struct error *mirror_query_is_private(struct task *task, const char *name, bool *is_private)
{
    int64_t found = 0;
    TRY(db_number(&task->db,
                  "SELECT 1 FROM packages WHERE name = $1"
                  " UNION ALL SELECT 1 FROM deleted_packages WHERE name = $1",
                  VALUES(db_text(text_copy_lower(task->arena, text_of(name)))), &found));
    *is_private = found != 0;
    return NULL;
}

const struct error *mirror_query_document(struct task *task, const struct mirror_item *item,
                                          const struct row **document)
{
    return db_select(&task->db,
                     "SELECT id, checked_at, body FROM mirror_documents"
                     " WHERE upstream = $1 AND name = $2 AND kind = $3",
                     VALUES(upstream_of(task), db_text(item->name), kind_of(item)), document);
}

const struct error *mirror_query_save_document(struct task *task, const struct mirror_item *item,
                                               struct text body)
{
    return db_change(
        &task->db,
        "INSERT INTO mirror_documents (upstream, name, kind, size, checked_at, last_used_at, body)"
        " VALUES ($1, $2, $3, $4, $5, $5, $6) ON CONFLICT (upstream, name, kind) DO UPDATE"
        " SET size = excluded.size, checked_at = excluded.checked_at, gone_at = NULL,"
        " body = excluded.body",
        VALUES(upstream_of(task), db_text(item->name), kind_of(item),
               db_integer((int64_t)body.length), db_integer(task->now), db_text(body.bytes)),
        NULL);
}

const struct error *mirror_query_expire_advisories(struct task *task, const char *name)
{
    return db_change(&task->db,
                     "UPDATE mirror_documents SET checked_at = 0"
                     " WHERE upstream = $1 AND name = $2 AND kind = 'advisories'",
                     VALUES(upstream_of(task), db_text(name)), NULL);
}

const struct error *mirror_query_mark_gone(struct task *task, int64_t id, bool *is_news)
{
    int64_t changed = 0;
    TRY(db_change(&task->db,
                  "UPDATE mirror_documents SET gone_at = $2 WHERE id = $1 AND gone_at IS NULL",
                  VALUES(db_integer(id), db_integer(task->now)), &changed));
    *is_news = changed > 0;
    return db_change(&task->db, "UPDATE mirror_documents SET checked_at = $2 WHERE id = $1",
                     VALUES(db_integer(id), db_integer(task->now)), NULL);
}

const struct error *mirror_query_archive(struct task *task, const struct mirror_item *item,
                                         const struct row **archive)
{
    return db_select(
        &task->db,
        "SELECT * FROM mirror_archives WHERE upstream = $1 AND name = $2 AND version = $3",
        VALUES(upstream_of(task), db_text(item->name), db_text(item->version)), archive);
}

const struct error *mirror_query_archives_of(struct task *task, const char *name,
                                             const struct row **archives)
{
    return db_select(&task->db,
                     "SELECT id, version, sha256, changed_sha256 FROM mirror_archives"
                     " WHERE upstream = $1 AND name = $2 ORDER BY id",
                     VALUES(upstream_of(task), db_text(name)), archives);
}

const struct error *mirror_query_add_archive(struct task *task, const struct mirror_item *item,
                                             const char *key, const struct spool *spool,
                                             bool *is_added)
{
    int64_t changed = 0;
    TRY(db_change(&task->db,
                  "INSERT INTO mirror_archives (upstream, name, version, storage_key, file_size,"
                  " sha256, fetched_at, last_used_at) VALUES ($1, $2, $3, $4, $5, $6, $7, $7)"
                  " ON CONFLICT (upstream, name, version) DO NOTHING",
                  VALUES(upstream_of(task), db_text(item->name), db_text(item->version),
                         db_text(key), db_integer(spool->size), db_text(spool->sha256),
                         db_integer(task->now)),
                  &changed));
    *is_added = changed > 0;
    return NULL;
}

const struct error *mirror_query_mark_changed(struct task *task, int64_t id, const char *sha256,
                                              bool *is_news)
{
    int64_t changed = 0;
    TRY(db_change(&task->db,
                  "UPDATE mirror_archives SET changed_sha256 = $2"
                  " WHERE id = $1 AND coalesce(changed_sha256, '') <> $2",
                  VALUES(db_integer(id), db_text(sha256)), &changed));
    *is_news = changed > 0;
    return NULL;
}

const struct error *mirror_query_blocks_of(struct task *task, const char *name,
                                           const struct row **blocks)
{
    return db_select(&task->db, "SELECT version FROM mirror_blocks WHERE name = $1",
                     VALUES(db_text(name)), blocks);
}
