#include "features/uploads/queries.h"

const struct error *resumable_query_insert(struct db *db, const struct upload_record *upload)
{
    return db_change(db,
                     "INSERT INTO resumable_uploads (id, owner, file_name, metadata, length,"
                     " piece_size, received, digest_state, fence, is_receiving, expires_at)"
                     " VALUES ($1, $2, $3, $4, $5, $6, 0, $7, 0, 0, $8)",
                     VALUES(db_text(upload->id), db_text(upload->owner), db_text(upload->file_name),
                            db_text(upload->metadata), db_integer(upload->length),
                            db_integer(upload->piece_size), db_text(upload->digest_state),
                            db_integer(upload->expires_at)),
                     NULL);
}

const struct error *resumable_query_find(struct task *task, struct upload_owner owner,
                                         const char *id, struct upload_record *upload)
{
    const struct row *row = NULL;
    TRY(db_select(
        &task->db,
        "SELECT * FROM resumable_uploads WHERE id = $1 AND owner IN ($2, $3) AND expires_at > $4",
        VALUES(db_text(id), db_text(owner.user), db_text(owner.client), db_integer(task->now)),
        &row));
    if (row == NULL) {
        *upload = (struct upload_record){0};
        return NULL;
    }
    *upload = (struct upload_record){
        .id = row_text(row, "id"),
        .owner = row_text(row, "owner"),
        .file_name = row_text(row, "file_name"),
        .metadata = row_text(row, "metadata"),
        .length = row_integer(row, "length"),
        .piece_size = row_integer(row, "piece_size"),
        .received = row_integer(row, "received"),
        .digest_state = row_text(row, "digest_state"),
        .fence = row_integer(row, "fence"),
        .is_receiving = row_integer(row, "is_receiving") != 0,
        .expires_at = row_integer(row, "expires_at"),
    };
    return NULL;
}

const struct error *resumable_query_usage(struct task *task, const char *owner, int64_t *count,
                                          int64_t *length)
{
    const struct row *row = NULL;
    TRY(db_select(&task->db,
                  "SELECT count(*) AS count, CAST(sum(length) AS BIGINT) AS length"
                  " FROM resumable_uploads WHERE owner = $1 AND expires_at > $2",
                  VALUES(db_text(owner), db_integer(task->now)), &row));
    *count = row_integer(row, "count");
    *length = row_integer(row, "length");
    return NULL;
}

const struct error *resumable_query_claim(struct task *task, struct upload_record *upload)
{
    return db_number(
        &task->db,
        "UPDATE resumable_uploads SET fence = fence + 1, is_receiving = 1"
        " WHERE id = $1 AND received = $2 AND expires_at > $3 RETURNING fence",
        VALUES(db_text(upload->id), db_integer(upload->received), db_integer(task->now)),
        &upload->fence);
}

#define HOLDS_CLAIM " WHERE id = $1 AND fence = $2 AND expires_at > $3"

const struct error *resumable_query_holds_claim(struct task *task,
                                                const struct upload_record *upload,
                                                bool *holds_claim)
{
    int64_t count = 0;
    TRY(db_number(&task->db, "SELECT count(*) FROM resumable_uploads" HOLDS_CLAIM,
                  VALUES(db_text(upload->id), db_integer(upload->fence), db_integer(task->now)),
                  &count));
    *holds_claim = count > 0;
    return NULL;
}

const struct error *resumable_query_advance(struct task *task, const struct upload_record *upload,
                                            bool *holds_claim)
{
    int64_t count = 0;
    TRY(db_change(&task->db,
                  "UPDATE resumable_uploads SET received = $4, digest_state = $5,"
                  " is_receiving = $6, expires_at = $7" HOLDS_CLAIM,
                  VALUES(db_text(upload->id), db_integer(upload->fence), db_integer(task->now),
                         db_integer(upload->received), db_text(upload->digest_state),
                         db_integer(upload->is_receiving), db_integer(upload->expires_at)),
                  &count));
    *holds_claim = count > 0;
    return NULL;
}

const struct error *resumable_query_release(struct db *db, const struct upload_record *upload)
{
    return db_change(db,
                     "UPDATE resumable_uploads SET is_receiving = 0 WHERE id = $1 AND fence = $2",
                     VALUES(db_text(upload->id), db_integer(upload->fence)), NULL);
}

const struct error *resumable_query_set_piece(struct db *db, const char *id, int64_t start_offset,
                                              const char *key)
{
    return db_change(db,
                     "INSERT INTO resumable_pieces (upload_id, start_offset, storage_key)"
                     " VALUES ($1, $2, $3) ON CONFLICT (upload_id, start_offset)"
                     " DO UPDATE SET storage_key = excluded.storage_key",
                     VALUES(db_text(id), db_integer(start_offset), db_text(key)), NULL);
}

static const struct error *select_names(struct db *db, const char *sql, struct db_values values,
                                        struct strings *names)
{
    const struct row *row = NULL;
    TRY(db_select(db, sql, values, &row));
    for (*names = (struct strings){0}; row != NULL; row = row->next) {
        strings_add(db->arena, names, row_text(row, "name"));
    }
    return NULL;
}

const struct error *resumable_query_pieces(struct db *db, const char *id, int64_t start_offset,
                                           struct strings *keys)
{
    return select_names(db,
                        "SELECT storage_key AS name FROM resumable_pieces"
                        " WHERE upload_id = $1 AND start_offset >= $2 ORDER BY start_offset",
                        VALUES(db_text(id), db_integer(start_offset)), keys);
}

const struct error *resumable_query_end(struct task *task, const char *id, bool *was_open)
{
    int64_t count = 0;
    TRY(db_change(&task->db,
                  "UPDATE resumable_uploads SET expires_at = 0 WHERE id = $1 AND expires_at > $2",
                  VALUES(db_text(id), db_integer(task->now)), &count));
    *was_open = count > 0;
    return NULL;
}

const struct error *resumable_query_end_expired(struct task *task, struct strings *ids)
{
    TRY(select_names(&task->db, "SELECT id AS name FROM resumable_uploads WHERE expires_at <= $1",
                     VALUES(db_integer(task->now)), ids));
    if (ids->count == 0) {
        return NULL;
    }
    return db_change(&task->db,
                     "UPDATE resumable_uploads SET expires_at = 0 WHERE expires_at <= $1",
                     VALUES(db_integer(task->now)), NULL);
}

const struct error *resumable_query_needs_bytes(struct db *db, const char *id, bool *needs_bytes)
{
    int64_t expires_at = 0;
    TRY(db_number(db, "SELECT expires_at FROM resumable_uploads WHERE id = $1", VALUES(db_text(id)),
                  &expires_at));
    *needs_bytes = expires_at != 0;
    return NULL;
}

const struct error *resumable_query_delete(struct db *db, const char *id)
{
    return db_change(db, "DELETE FROM resumable_uploads WHERE id = $1 AND expires_at = 0",
                     VALUES(db_text(id)), NULL);
}
