#include "features/packages/pages/page_queries.h"

#define FROM_IMAGE_PATHS " FROM package_image_paths p JOIN package_images i ON i.id = p.image_id"

const struct error *extraction_query_next(struct db *db, const struct row **version)
{
    return db_select(db,
                     "SELECT v.*, p.name FROM package_versions v"
                     " JOIN packages p ON p.id = v.package_id"
                     " WHERE v.is_extracted = 0 ORDER BY v.id DESC LIMIT 1",
                     NO_VALUES, version);
}

const struct error *extraction_query_finish(struct db *db, int64_t version_id,
                                            const struct documents *documents)
{
    const struct document *example = &documents->items[DOCUMENT_EXAMPLE];
    const struct document *license = &documents->items[DOCUMENT_LICENSE];
    return db_change(db,
                     "UPDATE package_versions SET example_path = $2, example = $3,"
                     " license_path = $4, license = $5, is_extracted = 1"
                     " WHERE id = $1 AND is_extracted = 0",
                     VALUES(db_integer(version_id), db_text(example->path), db_text(example->text),
                            db_text(license->path), db_text(license->text)),
                     NULL);
}

const struct error *image_query_by_hash(struct db *db, int64_t package_id, const char *sha256,
                                        int64_t *id)
{
    return db_number(db, "SELECT id FROM package_images WHERE package_id = $1 AND sha256 = $2",
                     VALUES(db_integer(package_id), db_text(sha256)), id);
}

const struct error *image_query_insert(struct task *task, int64_t package_id, const char *key,
                                       const struct spool *spool, const struct image *image,
                                       bool *is_new)
{
    int64_t inserted = 0;
    TRY(db_change(&task->db,
                  "INSERT INTO package_images (package_id, storage_key, file_size, sha256,"
                  " media_type, width, height, stored_at) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)"
                  " ON CONFLICT (package_id, sha256) DO NOTHING",
                  VALUES(db_integer(package_id), db_text(key), db_integer(spool->size),
                         db_text(spool->sha256), db_text(image->media_type),
                         db_integer(image->width), db_integer(image->height),
                         db_integer(task->now)),
                  &inserted));
    *is_new = inserted > 0;
    return NULL;
}

const struct error *image_query_add_path(struct db *db, const struct row *version, const char *path,
                                         const char *sha256)
{
    return db_change(db,
                     "INSERT INTO package_image_paths (version_id, path, image_id)"
                     " SELECT $1, $2, id FROM package_images WHERE package_id = $3 AND sha256 = $4"
                     " ON CONFLICT (version_id, path) DO NOTHING",
                     VALUES(db_integer(row_integer(version, "id")), db_text(path),
                            db_integer(row_integer(version, "package_id")), db_text(sha256)),
                     NULL);
}

const struct error *image_query_list(struct db *db, int64_t version_id, const struct row **images)
{
    return db_select(db,
                     "SELECT p.path, i.sha256, i.width, i.height" FROM_IMAGE_PATHS
                     " WHERE p.version_id = $1",
                     VALUES(db_integer(version_id)), images);
}

const struct error *image_query_find(struct db *db, int64_t version_id, const char *sha256,
                                     const struct row **image)
{
    return db_select(db,
                     "SELECT i.*, p.path" FROM_IMAGE_PATHS
                     " WHERE p.version_id = $1 AND i.sha256 = $2 ORDER BY p.path LIMIT 1",
                     VALUES(db_integer(version_id), db_text(sha256)), image);
}

const struct error *sample_query_mark(struct db *db, const char *name)
{
    return db_change(db, "UPDATE packages SET is_sample = 1 WHERE name = $1", VALUES(db_text(name)),
                     NULL);
}

const struct error *sample_query_delete(struct db *db, int64_t package_id, const struct row **files)
{
    static const char *const deletions[] = {
        ("DELETE FROM package_image_paths"
         " WHERE version_id IN (SELECT id FROM package_versions WHERE package_id = $1)"),
        "DELETE FROM package_images WHERE package_id = $1",
        "DELETE FROM package_versions WHERE package_id = $1",
        "DELETE FROM package_grants WHERE package_id = $1",
        "DELETE FROM package_tags WHERE name = (SELECT name FROM packages WHERE id = $1)",
        "DELETE FROM package_audiences WHERE name = (SELECT name FROM packages WHERE id = $1)",
        ("INSERT INTO deleted_packages (name) SELECT name FROM packages WHERE id = $1"
         " ON CONFLICT (name) DO NOTHING"),
        "DELETE FROM packages WHERE id = $1",
    };
    TRY(db_select(db,
                  "SELECT storage_key FROM package_versions WHERE package_id = $1"
                  " UNION ALL SELECT storage_key FROM package_images WHERE package_id = $1",
                  VALUES(db_integer(package_id)), files));
    for (size_t index = 0; index < COUNT_OF(deletions); index++) {
        TRY(db_change(db, deletions[index], VALUES(db_integer(package_id)), NULL));
    }
    return NULL;
}
