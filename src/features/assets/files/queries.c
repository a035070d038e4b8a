#include "features/assets/files/queries.h"

const struct error *file_query_list(struct db *db, int64_t asset_id, const struct row **files)
{
    return db_select(db, "SELECT * FROM asset_files WHERE asset_id = $1 ORDER BY position",
                     VALUES(db_integer(asset_id)), files);
}

const struct error *file_query_first(struct db *db, int64_t asset_id, const struct row **file)
{
    return db_select(db, "SELECT * FROM asset_files WHERE asset_id = $1 AND position = 1",
                     VALUES(db_integer(asset_id)), file);
}

const struct error *file_query_by_id(struct db *db, int64_t asset_id, int64_t id,
                                     const struct row **file)
{
    return db_select(db, "SELECT * FROM asset_files WHERE id = $2 AND asset_id = $1",
                     VALUES(db_integer(asset_id), db_integer(id)), file);
}

const struct error *file_query_by_key(struct db *db, const char *key, const struct row **file)
{
    return db_select(db, "SELECT * FROM asset_files WHERE storage_key = $1", VALUES(db_text(key)),
                     file);
}

const struct error *file_query_count(struct db *db, int64_t asset_id, int64_t *count)
{
    return db_number(db, "SELECT count(*) FROM asset_files WHERE asset_id = $1",
                     VALUES(db_integer(asset_id)), count);
}

const struct error *file_query_insert(struct task *task, int64_t asset_id, int64_t position,
                                      const struct new_file *content, struct file_details details,
                                      int64_t *id)
{
    return db_number(&task->db,
                     "INSERT INTO asset_files (asset_id, position, title, is_streamable,"
                     " storage_key, file_name, file_size, file_type, sha256, stored_at)"
                     " VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) RETURNING id",
                     VALUES(db_integer(asset_id), db_integer(position), db_text(details.title),
                            db_integer(details.is_streamable), db_text(content->storage_key),
                            db_text(content->name), db_integer(content->spool->size),
                            db_text(content->media_type), db_text(content->spool->sha256),
                            db_integer(task->now)),
                     id);
}

const struct error *file_query_set_content(struct task *task, int64_t id,
                                           const struct new_file *content)
{
    return db_change(&task->db,
                     "UPDATE asset_files SET storage_key = $2, file_name = $3, file_size = $4,"
                     " file_type = $5, sha256 = $6, stored_at = $7, crc32 = NULL, is_type_stale = 0"
                     " WHERE id = $1",
                     VALUES(db_integer(id), db_text(content->storage_key), db_text(content->name),
                            db_integer(content->spool->size), db_text(content->media_type),
                            db_text(content->spool->sha256), db_integer(task->now)),
                     NULL);
}

const struct error *file_query_set_details(struct db *db, int64_t id, struct file_details details)
{
    return db_change(
        db, "UPDATE asset_files SET title = $2, is_streamable = $3 WHERE id = $1",
        VALUES(db_integer(id), db_text(details.title), db_integer(details.is_streamable)), NULL);
}

const struct error *file_query_set_position(struct db *db, int64_t id, int64_t position)
{
    return db_change(db, "UPDATE asset_files SET position = $2 WHERE id = $1",
                     VALUES(db_integer(id), db_integer(position)), NULL);
}

static const struct error *shift(struct db *db, const struct row *file, int64_t first, int64_t last,
                                 int64_t step)
{
    return db_change(
        db,
        "UPDATE asset_files SET position = position + $4"
        " WHERE asset_id = $1 AND position BETWEEN $2 AND $3",
        VALUES(*row_value(file, "asset_id"), db_integer(first), db_integer(last), db_integer(step)),
        NULL);
}

const struct error *file_query_move(struct db *db, const struct row *file, int64_t position)
{
    int64_t from = row_integer(file, "position");
    TRY(shift(db, file, MINIMUM(from, position), MAXIMUM(from, position),
              position < from ? 1 : -1));
    return file_query_set_position(db, row_integer(file, "id"), position);
}

const struct error *file_query_delete(struct db *db, const struct row *file)
{
    TRY(db_change(db, "DELETE FROM asset_files WHERE id = $1", VALUES(*row_value(file, "id")),
                  NULL));
    return shift(db, file, row_integer(file, "position"), INT64_MAX, -1);
}

const struct error *file_query_delete_all(struct db *db, int64_t asset_id, const struct row **files)
{
    return db_select(db, "DELETE FROM asset_files WHERE asset_id = $1 RETURNING storage_key",
                     VALUES(db_integer(asset_id)), files);
}
