#include "features/packages/mirror/upkeep/queries.h"

#include "base/clock.h"

#define ARCHIVE_ITEMS \
    "SELECT id, name, file_size AS size, 1 AS is_archive, last_used_at FROM mirror_archives"
#define DOCUMENT_ITEMS \
    "SELECT id, name, size, 0 AS is_archive, last_used_at FROM mirror_documents d"

/* In both, $2 and $3 are the times between which a fetch is spared. */
#define EVICTABLE_ARCHIVES \
    ARCHIVE_ITEMS " WHERE fetched_at NOT BETWEEN $2 AND $3 AND changed_sha256 IS NULL"
#define EVICTABLE_DOCUMENTS DOCUMENT_ITEMS " WHERE checked_at NOT BETWEEN $2 AND $3"

/* PostgreSQL's sum of integers is a decimal, which the driver would give as text. */
#define SUM_OF(column, from) "(SELECT CAST(coalesce(sum(" column "), 0) AS BIGINT) FROM " from ")"

const struct error *upkeep_query_budgeted_size(struct db *db, int64_t budget, int64_t *size)
{
    return db_number(
        db,
        "SELECT " SUM_OF("file_size", "mirror_archives WHERE file_size <= $1") " + " SUM_OF(
            "size", "mirror_documents WHERE size <= $1"),
        VALUES(db_integer(budget)), size);
}

const struct error *upkeep_query_oldest(struct db *db, struct eviction_terms terms,
                                        const struct row **item)
{
    return db_select(
        db,
        "SELECT * FROM (" EVICTABLE_ARCHIVES " AND file_size <= $1"
        "  ORDER BY last_used_at, id LIMIT 1) archive"
        " UNION ALL SELECT * FROM (" EVICTABLE_DOCUMENTS " AND size <= $1 AND NOT EXISTS"
        "  (SELECT 1 FROM mirror_archives WHERE upstream = d.upstream AND name = d.name)"
        "  ORDER BY last_used_at, id LIMIT 1) document"
        " ORDER BY last_used_at LIMIT 1",
        VALUES(db_integer(terms.budget), db_integer(terms.spared_since),
               db_integer(terms.spared_until)),
        item);
}

const struct error *upkeep_query_oversized(struct db *db, struct eviction_terms terms,
                                           int64_t limit, const struct row **items)
{
    return db_select(db,
                     EVICTABLE_ARCHIVES " AND file_size > $1"
                                        " UNION ALL " EVICTABLE_DOCUMENTS " AND size > $1 LIMIT $4",
                     VALUES(db_integer(terms.budget), db_integer(terms.spared_since),
                            db_integer(terms.spared_until), db_integer(limit)),
                     items);
}

const struct error *upkeep_query_any(struct db *db, int64_t limit, const struct row **items)
{
    return db_select(db, ARCHIVE_ITEMS " UNION ALL " DOCUMENT_ITEMS " LIMIT $1",
                     VALUES(db_integer(limit)), items);
}

const struct error *upkeep_query_retire_archive(struct db *db, int64_t id, int64_t now)
{
    struct db_values values = VALUES(db_integer(id), db_integer(now));
    TRY(db_change(db,
                  "INSERT INTO mirror_retired_files (storage_key, file_size, sha256, retired_at)"
                  " SELECT storage_key, file_size, sha256, $2 FROM mirror_archives WHERE id = $1"
                  " ON CONFLICT DO NOTHING",
                  values, NULL));
    return db_change(db, "DELETE FROM mirror_archives WHERE id = $1", values, NULL);
}

const struct error *upkeep_query_delete_document(struct db *db, int64_t id)
{
    return db_change(db, "DELETE FROM mirror_documents WHERE id = $1", VALUES(db_integer(id)),
                     NULL);
}

/* A time that is far ahead came from a wrong clock, and must not keep the file for that long. */
const struct error *upkeep_query_retired(struct db *db, int64_t now, int64_t grace, int64_t limit,
                                         const struct row **files)
{
    return db_select(db,
                     "SELECT storage_key FROM mirror_retired_files"
                     " WHERE retired_at NOT BETWEEN $1 AND $2 LIMIT $3",
                     VALUES(db_integer(now - grace), db_integer(now + HOUR), db_integer(limit)),
                     files);
}

const struct error *upkeep_query_forget_retired(struct db *db, const char *key, int64_t *deleted)
{
    return db_change(db, "DELETE FROM mirror_retired_files WHERE storage_key = $1",
                     VALUES(db_text(key)), deleted);
}

#define ARCHIVES_SIZE SUM_OF("file_size", "mirror_archives")
#define DOCUMENTS_SIZE SUM_OF("size", "mirror_documents")
#define RETIRED_SIZE SUM_OF("file_size", "mirror_retired_files")

const struct error *upkeep_query_totals(struct db *db, const struct row **totals)
{
    return db_select(
        db,
        "SELECT " ARCHIVES_SIZE " + " DOCUMENTS_SIZE " AS size, " RETIRED_SIZE " AS retired_size,"
        " (SELECT count(*) FROM mirror_documents WHERE kind = 'listing') AS listing_count,"
        " count(*) AS archive_count, count(changed_sha256) AS changed_count FROM mirror_archives",
        NO_VALUES, totals);
}

const struct error *upkeep_query_version(struct db *db, const char *name, const char *version,
                                         const struct row **archives)
{
    return db_select(db, "SELECT * FROM mirror_archives WHERE name = $1 AND version = $2",
                     VALUES(db_text(name), db_text(version)), archives);
}

static const char *order_sql(const char *order)
{
    if (string_equals(order, "size")) {
        return "file_size DESC, id";
    }
    if (string_equals(order, "downloads")) {
        return "download_count DESC, id";
    }
    if (string_equals(order, "name")) {
        return "name, id DESC";
    }
    /* An archive whose hash has changed comes first, since it waits for the admin's decision. */
    return "changed_sha256 IS NULL, last_used_at DESC, id DESC";
}

const struct error *upkeep_query_archives(struct db *db, const char *query, const char *order,
                                          struct paging paging, const struct row **archives,
                                          int64_t *total)
{
    return db_select_page(
        db, " FROM mirror_archives a WHERE lower(name || ' ' || version) LIKE $1 ESCAPE '\\'",
        "a.*, (SELECT count(*) FROM mirror_blocks"
        " WHERE name = a.name AND version = a.version) AS is_blocked",
        order_sql(order), VALUES(db_containing(db->arena, query)), paging, archives, total);
}

const struct error *upkeep_query_blocks(struct db *db, const char *query, struct paging paging,
                                        const struct row **blocks, int64_t *total)
{
    return db_select_page(
        db, " FROM mirror_blocks WHERE lower(name || ' ' || version) LIKE $1 ESCAPE '\\'", "*",
        "id DESC", VALUES(db_containing(db->arena, query)), paging, blocks, total);
}

const struct error *upkeep_query_users(struct db *db, const char *query, struct paging paging,
                                       const struct row **users, int64_t *total)
{
    return db_select_page(
        db,
        " FROM mirror_usage m LEFT JOIN users u ON u.id = m.user_id"
        " LEFT JOIN organizations o ON o.id = m.org_id"
        " WHERE lower(coalesce(u.username, o.name, m.account)) LIKE $1 ESCAPE '\\'",
        "m.download_count, m.last_used_at, coalesce(u.username, o.name) AS name,"
        " CASE WHEN u.id IS NOT NULL THEN 'user'"
        " WHEN o.id IS NOT NULL THEN 'organization' ELSE 'anonymous' END AS type",
        "m.download_count DESC, m.id", VALUES(db_containing(db->arena, query)), paging, users,
        total);
}

const struct error *upkeep_query_block(struct db *db, const char *name, const char *version,
                                       int64_t now, int64_t *changed)
{
    return db_change(db,
                     "INSERT INTO mirror_blocks (name, version, created_at) VALUES ($1, $2, $3)"
                     " ON CONFLICT DO NOTHING",
                     VALUES(db_text(name), db_text(version), db_integer(now)), changed);
}

const struct error *upkeep_query_unblock(struct db *db, const char *name, const char *version,
                                         int64_t *changed)
{
    return db_change(db, "DELETE FROM mirror_blocks WHERE name = $1 AND version = $2",
                     VALUES(db_text(name), db_text(version)), changed);
}
