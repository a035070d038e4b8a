#include "features/assets/rights/queries.h"

enum {
    COLUMNS_PER_COUNT = 4
};

#define RIGHTS " FROM rights r LEFT JOIN code_batches b ON b.id = r.batch_id"
#define REVOKED_AT "coalesce(r.revoked_at, b.revoked_at)"
#define SELECT_HELD                                                               \
    "SELECT r.id, r.max_downloads, r.available_until" RIGHTS " WHERE " REVOKED_AT \
    " IS NULL AND r.asset_id = $2"

const struct error *right_query_insert(struct task *task, const struct new_right *right,
                                       int64_t *id)
{
    return db_number(&task->db,
                     "INSERT INTO rights (asset_id, user_id, batch_id, max_downloads,"
                     " available_until) VALUES ($1, $2, $3, $4, $5) RETURNING id",
                     VALUES(db_integer(right->asset_id), db_optional(right->user_id),
                            db_optional(right->batch_id), db_integer(right->terms.max_downloads),
                            db_optional(terms_end(right->terms, task->now))),
                     id);
}

const struct error *right_query_held(struct db *db, struct holder holder, int64_t asset_id,
                                     const struct row **rights)
{
    *rights = NULL;
    if (holder.right_id != 0) {
        return db_select(db, SELECT_HELD " AND r.id = $1",
                         VALUES(db_integer(holder.right_id), db_integer(asset_id)), rights);
    }
    if (holder.user_id != 0) {
        return db_select(db, SELECT_HELD " AND r.user_id = $1 ORDER BY r.id",
                         VALUES(db_integer(holder.user_id), db_integer(asset_id)), rights);
    }
    return NULL;
}

const struct error *right_query_count_valid(struct db *db, int64_t id, int64_t *count)
{
    return db_number(db, "SELECT count(*)" RIGHTS " WHERE r.id = $1 AND " REVOKED_AT " IS NULL",
                     VALUES(db_integer(id)), count);
}

const struct error *right_query_count_revoked(struct db *db, int64_t user_id, int64_t asset_id,
                                              int64_t time, int64_t *count)
{
    return db_number(db,
                     "SELECT count(*)" RIGHTS " WHERE r.user_id = $1 AND r.asset_id = $2"
                     " AND " REVOKED_AT " >= $3",
                     VALUES(db_integer(user_id), db_integer(asset_id), db_integer(time)), count);
}

const struct error *right_query_set_user(struct db *db, int64_t id, int64_t user_id)
{
    return db_change(db, "UPDATE rights SET user_id = $2 WHERE id = $1",
                     VALUES(db_integer(id), db_optional(user_id)), NULL);
}

const struct error *right_query_revoke(struct task *task, int64_t id)
{
    return db_change(&task->db,
                     "UPDATE rights SET revoked_at = $2 WHERE id = $1 AND revoked_at IS NULL",
                     VALUES(db_integer(id), db_integer(task->now)), NULL);
}

const struct error *right_query_restore(struct db *db, int64_t id)
{
    return db_change(db, "UPDATE rights SET revoked_at = NULL WHERE id = $1",
                     VALUES(db_integer(id)), NULL);
}

const struct error *right_query_reset(struct task *task, int64_t id, int64_t end)
{
    TRY(db_change(&task->db, "DELETE FROM right_counts WHERE right_id = $1", VALUES(db_integer(id)),
                  NULL));
    return db_change(&task->db,
                     "UPDATE rights SET available_until = $3"
                     " WHERE id = $1 AND available_until <= $2",
                     VALUES(db_integer(id), db_integer(task->now), db_optional(end)), NULL);
}

const struct error *right_query_counts(struct db *db, int64_t id, int64_t file_id,
                                       const struct row **counts)
{
    return db_select(
        db,
        "SELECT file_id, downloads, free_retries FROM right_counts"
        " WHERE right_id = $1 AND file_id BETWEEN $2 AND $3",
        VALUES(db_integer(id), db_integer(file_id), db_integer(file_id != 0 ? file_id : INT64_MAX)),
        counts);
}

const struct error *right_query_add_counts(struct db *db, const struct count_change *changes,
                                           size_t count)
{
    struct db_value *values = ARENA_ARRAY(db->arena, struct db_value, count * COLUMNS_PER_COUNT);
    struct db_value *value = values;
    for (size_t index = 0; index < count; index++) {
        *value++ = db_integer(changes[index].right_id);
        *value++ = db_integer(changes[index].file_id);
        *value++ = db_integer(changes[index].downloads);
        *value++ = db_integer(changes[index].free_retries);
    }
    return db_change_rows(db,
                          "INSERT INTO right_counts (right_id, file_id, downloads, free_retries)",
                          " ON CONFLICT (right_id, file_id) DO UPDATE"
                          " SET downloads = right_counts.downloads + excluded.downloads,"
                          " free_retries = right_counts.free_retries + excluded.free_retries",
                          COLUMNS_PER_COUNT, (struct db_values){values, count * COLUMNS_PER_COUNT});
}
