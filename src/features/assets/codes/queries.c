#include "features/assets/queries.h"

#include "features/assets/settings.h"

enum {
    COLUMNS_PER_CODE = 3,
    CODES_IN_STEP = 1000
};

/* The downloads that a code of the batch `b` of the asset `a` gives; 0 for unlimited. */
#define BATCH_ALLOWANCE                                        \
    "CASE WHEN b.names_max_downloads = 1 THEN b.max_downloads" \
    " ELSE coalesce(a.max_downloads, b.max_downloads) END"
#define BATCH_COLUMNS                                                                  \
    "b.id, b.asset_id, b.label, b.quantity, b.created_at, b.expires_at, b.revoked_at," \
    " nullif(" BATCH_ALLOWANCE ", 0) AS max_downloads"
#define BATCHES \
    " FROM code_batches b LEFT JOIN assets a ON a.id = b.asset_id WHERE b.completed_at > 0"

/* In these columns, $1 is the current time. The limit applies to each file, so `downloads` is the
 * count of the file that is nearest to it. */
#define CODE_COLUMNS                                                                        \
    "c.id, c.batch_id, c.prefix, c.user_id, c.redeemed_at, c.right_id, r.available_until,"  \
    " (SELECT coalesce(max(n.downloads), 0) FROM right_counts n"                            \
    "  JOIN asset_files f ON f.id = n.file_id WHERE n.right_id = c.right_id) AS downloads," \
    " (SELECT CAST(coalesce(sum(downloads), 0) AS BIGINT) FROM right_counts"                \
    "  WHERE right_id = c.right_id) AS total_downloads,"                                    \
    " nullif(coalesce(r.max_downloads, " BATCH_ALLOWANCE "), 0) AS max_downloads,"          \
    " b.asset_id, b.label, b.expires_at, b.created_at,"                                     \
    " a.title AS asset_title, u.username AS buyer, u.email AS buyer_email,"                 \
    " CASE WHEN c.revoked_at IS NOT NULL OR b.revoked_at IS NOT NULL THEN 'revoked'"        \
    "  WHEN c.user_id IS NOT NULL THEN 'redeemed'"                                          \
    "  WHEN b.expires_at <= $1 THEN 'expired' ELSE 'unused' END AS state"
#define CODES                                                                       \
    " FROM codes c JOIN code_batches b ON b.id = c.batch_id AND b.completed_at > 0" \
    " JOIN assets a ON a.id = b.asset_id LEFT JOIN users u ON u.id = c.user_id"     \
    " LEFT JOIN rights r ON r.id = c.right_id"
#define SELECT_CODE "SELECT " CODE_COLUMNS CODES
#define OF_ASSET " WHERE b.asset_id = $2 AND ($3 = 0 OR b.id = $3)"
#define MATCHING                                                                      \
    " AND (lower(c.prefix) LIKE $4 ESCAPE '\\' OR lower(b.label) LIKE $4 ESCAPE '\\'" \
    "  OR lower(u.username) LIKE $4 ESCAPE '\\' OR lower(u.email) LIKE $4 ESCAPE '\\')"

const struct error *batch_query_insert(struct task *task, const struct batch_order *order,
                                       int64_t *id)
{
    return db_number(&task->db,
                     "INSERT INTO code_batches (asset_id, label, quantity, max_downloads,"
                     " names_max_downloads, expires_at, created_at)"
                     " VALUES ($1, $2, $3, $4, $5, $6, $7) RETURNING id",
                     VALUES(db_integer(order->asset_id), db_text(order->label),
                            db_integer(order->quantity), db_integer(order->max_downloads),
                            db_integer(order->names_max_downloads), db_optional(order->expires_at),
                            db_integer(task->now)),
                     id);
}

const struct error *batch_query_add_codes(struct db *db, int64_t id,
                                          const struct hashed_code *codes, size_t count)
{
    struct db_value *values = ARENA_ARRAY(db->arena, struct db_value, count * COLUMNS_PER_CODE);
    struct db_value *value = values;
    for (size_t index = 0; index < count; index++) {
        *value++ = db_integer(id);
        *value++ = db_text(codes[index].hash);
        *value++ = db_text(codes[index].prefix);
    }
    return db_insert_rows(db, "INSERT INTO codes (batch_id, code_hash, prefix)", COLUMNS_PER_CODE,
                          (struct db_values){values, count * COLUMNS_PER_CODE});
}

const struct error *batch_query_complete(struct task *task, int64_t id, int64_t *changed)
{
    return db_change(&task->db,
                     "UPDATE code_batches SET completed_at = $2"
                     " WHERE id = $1 AND asset_id IN (SELECT id FROM assets)",
                     VALUES(db_integer(id), db_integer(task->now)), changed);
}

const struct error *batch_query_revoke(struct task *task, int64_t id)
{
    return db_change(&task->db,
                     "UPDATE code_batches SET revoked_at = $2 WHERE id = $1 AND revoked_at IS NULL",
                     VALUES(db_integer(id), db_integer(task->now)), NULL);
}

const struct error *batch_query_by_id(struct db *db, int64_t id, const struct row **batch)
{
    return db_select(db, "SELECT " BATCH_COLUMNS BATCHES " AND b.id = $1", VALUES(db_integer(id)),
                     batch);
}

const struct error *batch_query_allowances(struct task *task, int64_t asset_id,
                                           const struct row **range)
{
    return db_select(&task->db,
                     "SELECT min(max_downloads) AS fewest, max(max_downloads) AS most,"
                     " count(*) - count(max_downloads) AS unlimited,"
                     " min(expires_at) AS next_expiry"
                     " FROM (SELECT " BATCH_COLUMNS BATCHES " AND b.asset_id = $1) AS batches"
                     " WHERE revoked_at IS NULL AND (expires_at IS NULL OR expires_at > $2)",
                     VALUES(db_integer(asset_id), db_integer(task->now)), range);
}

const struct error *batch_query_list(struct db *db, int64_t asset_id, struct paging paging,
                                     const struct row **batches, int64_t *total)
{
    return db_select_page(db, BATCHES " AND b.asset_id = $1", BATCH_COLUMNS, "b.id DESC",
                          VALUES(db_integer(asset_id)), paging, batches, total);
}

#define NEXT_CODES " FROM codes WHERE batch_id = $1 ORDER BY id LIMIT $2"

const struct error *batch_query_prune(struct db *db, int64_t time, bool *is_done)
{
    int64_t id = 0;
    TRY(db_number(db,
                  "SELECT id FROM code_batches WHERE asset_id NOT IN (SELECT id FROM assets)"
                  " OR (completed_at IS NULL AND created_at < $1) LIMIT 1",
                  VALUES(db_integer(time)), &id));
    *is_done = id == 0;
    if (*is_done) {
        return NULL;
    }
    struct db_values step = VALUES(db_integer(id), db_integer(CODES_IN_STEP));
    int64_t deleted = 0;
    TRY(db_change(db, "DELETE FROM right_counts WHERE right_id IN (SELECT right_id" NEXT_CODES ")",
                  step, NULL));
    TRY(db_change(db, "DELETE FROM rights WHERE id IN (SELECT right_id" NEXT_CODES ")", step,
                  NULL));
    TRY(db_change(db, "DELETE FROM codes WHERE id IN (SELECT id" NEXT_CODES ")", step, &deleted));
    if (deleted > 0) {
        return NULL;
    }
    return db_change(db, "DELETE FROM code_batches WHERE id = $1", VALUES(db_integer(id)), NULL);
}

const struct error *idempotency_query_find(struct task *task, const char *key_hash,
                                           const struct row **row)
{
    return db_select(
        &task->db, "SELECT * FROM code_orders WHERE key_hash = $1 AND created_at > $2",
        VALUES(db_text(key_hash),
               db_integer(task->now - asset_settings(task->settings)->idempotency_window)),
        row);
}

const struct error *idempotency_query_insert(struct task *task,
                                             const struct idempotency_record *record)
{
    TRY(db_change(
        &task->db, "DELETE FROM code_orders WHERE key_hash = $1 AND created_at <= $2",
        VALUES(db_text(record->key_hash),
               db_integer(task->now - asset_settings(task->settings)->idempotency_window)),
        NULL));
    return db_change(
        &task->db,
        "INSERT INTO code_orders (key_hash, order_hash, batch_id, created_at, sealed_codes)"
        " VALUES ($1, $2, $3, $4, $5)",
        VALUES(db_text(record->key_hash), db_text(record->order_hash), db_integer(record->batch_id),
               db_integer(task->now), db_text(record->sealed_codes)),
        NULL);
}

const struct error *idempotency_query_prune(struct task *task)
{
    return db_change(
        &task->db, "DELETE FROM code_orders WHERE created_at <= $1",
        VALUES(db_integer(task->now - asset_settings(task->settings)->idempotency_window)), NULL);
}

const struct error *code_query_by_hash(struct task *task, const char *hash, const struct row **code)
{
    return db_select(&task->db, SELECT_CODE " WHERE c.code_hash = $2",
                     VALUES(db_integer(task->now), db_text(hash)), code);
}

const struct error *code_query_by_id(struct task *task, int64_t id, const struct row **code)
{
    return db_select(&task->db, SELECT_CODE " WHERE c.id = $2",
                     VALUES(db_integer(task->now), db_integer(id)), code);
}

/* Lists codes when there is no search. The batches' quantities give the total and the start of the
 * page, so the time does not grow with the number of codes. */
static const struct error *list_by_batch(struct task *task, const struct code_filter *filter,
                                         const struct row **codes, int64_t *total)
{
    struct db_value asset = db_integer(filter->asset_id);
    const struct row *batch = NULL;
    TRY(db_select(&task->db,
                  "SELECT id, quantity FROM code_batches WHERE asset_id = $1"
                  " AND ($2 = 0 OR id = $2) AND completed_at > 0 ORDER BY id DESC",
                  VALUES(asset, db_integer(filter->batch_id)), &batch));
    const struct row **end = codes;
    *codes = NULL;
    int64_t page_end = filter->paging.offset + filter->paging.per_page;
    for (*total = 0; batch != NULL; *total += row_integer(batch, "quantity"), batch = batch->next) {
        int64_t first = MAXIMUM(filter->paging.offset - *total, 0);
        int64_t last = MINIMUM(page_end - *total, row_integer(batch, "quantity"));
        if (first < last) {
            TRY(db_select(&task->db,
                          SELECT_CODE " WHERE c.batch_id = $2 ORDER BY c.id LIMIT $3 OFFSET $4",
                          VALUES(db_integer(task->now), *row_value(batch, "id"),
                                 db_integer(last - first), db_integer(first)),
                          end));
            end = rows_end(end);
        }
    }
    return NULL;
}

const struct error *code_query_list(struct task *task, const struct code_filter *filter,
                                    const struct row **codes, int64_t *total)
{
    if (filter->query == NULL) {
        return list_by_batch(task, filter, codes, total);
    }
    return db_select_page(&task->db, CODES OF_ASSET MATCHING, CODE_COLUMNS, "b.id DESC, c.id",
                          VALUES(db_integer(task->now), db_integer(filter->asset_id),
                                 db_integer(filter->batch_id),
                                 db_containing(task->arena, filter->query)),
                          filter->paging, codes, total);
}

const struct error *code_query_next(struct task *task, const struct code_filter *filter,
                                    struct code_cursor *after, const struct row **codes)
{
    do {
        TRY(db_select(
            &task->db,
            SELECT_CODE " WHERE c.batch_id = $2 AND c.id > $3" MATCHING " ORDER BY c.id LIMIT $5",
            VALUES(db_integer(task->now), db_integer(after->batch_id), db_integer(after->code_id),
                   db_containing(task->arena, filter->query), db_integer(CODES_IN_STEP)),
            codes));
        for (const struct row *code = *codes; code != NULL; code = code->next) {
            after->code_id = row_integer(code, "id");
        }
        if (*codes != NULL) {
            return NULL;
        }
        after->code_id = 0;
        TRY(db_number(&task->db, "SELECT min(b.id) FROM code_batches b" OF_ASSET " AND b.id > $1",
                      VALUES(db_integer(after->batch_id), db_integer(filter->asset_id),
                             db_integer(filter->batch_id)),
                      &after->batch_id));
    } while (after->batch_id != 0);
    after->batch_id = INT64_MAX;
    return NULL;
}

const struct error *code_query_bind(struct task *task, int64_t id, int64_t user_id,
                                    int64_t *changed)
{
    return db_change(&task->db,
                     "UPDATE codes SET user_id = $2, redeemed_at = $3"
                     " WHERE id = $1 AND user_id IS NULL AND revoked_at IS NULL",
                     VALUES(db_integer(id), db_integer(user_id), db_integer(task->now)), changed);
}

const struct error *code_query_set_right(struct db *db, int64_t id, int64_t right_id)
{
    return db_change(db, "UPDATE codes SET right_id = $2 WHERE id = $1",
                     VALUES(db_integer(id), db_integer(right_id)), NULL);
}

const struct error *code_query_revoke(struct task *task, int64_t id)
{
    return db_change(&task->db,
                     "UPDATE codes SET revoked_at = $2 WHERE id = $1 AND revoked_at IS NULL",
                     VALUES(db_integer(id), db_integer(task->now)), NULL);
}
