#include "features/assets/queries.h"

#include "base/lifetime.h"
#include "features/assets/settings.h"

const struct tally_kind tokens_spent_late = {
    .sql = "UPDATE download_tokens SET spent_at = $3 WHERE id = $1 AND spent_at IS NULL",
};

const struct tally_kind tokens_broken_late = {
    .sql = "UPDATE download_tokens SET has_broken = 1 WHERE id = $1",
};

const struct error *token_query_insert(struct task *task, const char *hash, const char *storage_key)
{
    struct address_text subscriber = address_network_text(&task->actor.address);
    return db_change(
        &task->db,
        "INSERT INTO download_tokens (token_hash, storage_key, subscriber,"
        " keep_until) VALUES ($1, $2, $3, $4)",
        VALUES(db_text(hash), db_text(storage_key), db_text(subscriber.string),
               db_integer(task->now + asset_settings(task->settings)->download_token_lifetime)),
        NULL);
}

const struct error *token_query_by_hash(struct db *db, const char *hash, int64_t user_id,
                                        const struct row **token)
{
    return db_select(
        db,
        "SELECT t.*, coalesce(c.revoked_at, b.revoked_at) AS is_revoked, u.is_disabled,"
        " u.id AS user_id, u.username, u.email, u.role"
        " FROM download_tokens t LEFT JOIN codes c ON c.id = t.code_id"
        " LEFT JOIN code_batches b ON b.id = c.batch_id LEFT JOIN users u ON u.id = $2"
        " WHERE t.token_hash = $1",
        VALUES(db_text(hash), db_integer(user_id)), token);
}

const struct error *token_query_unfinished(struct task *task, int64_t code_id, int64_t asked_at,
                                           int64_t quiet_since, int64_t *id)
{
    struct address_text subscriber = address_network_text(&task->actor.address);
    return db_number(
        &task->db,
        "SELECT min(id) FROM download_tokens"
        " WHERE code_id = $1 AND spent_at IS NULL AND replaced_at IS NULL"
        " AND (has_broken = 1 OR claimed_at <= $2 OR (claimed_at <= $3 AND subscriber <> $4)"
        "  OR claimed_at > $5)",
        VALUES(db_integer(code_id), db_integer(quiet_since), db_integer(asked_at),
               db_text(subscriber.string), db_integer(task->now + CLOCK_TOLERANCE)),
        id);
}

const struct error *token_query_claim(struct task *task, int64_t id, int64_t *changed)
{
    return db_change(&task->db,
                     "UPDATE download_tokens SET claimed_at = $2, keep_until = keep_until + $3"
                     " WHERE id = $1 AND claimed_at IS NULL",
                     VALUES(db_integer(id), db_integer(task->now),
                            db_integer(asset_settings(task->settings)->resume_window)),
                     changed);
}

const struct error *token_query_resume(struct task *task, int64_t id, int64_t arrived_at,
                                       int64_t *changed)
{
    return db_change(
        &task->db,
        "UPDATE download_tokens SET resumes = resumes + 1 WHERE id = $1 AND resumes < $2"
        " AND replaced_at IS NULL AND (spent_at IS NULL OR spent_at > $3)",
        VALUES(db_integer(id), db_integer(asset_settings(task->settings)->max_resumes),
               db_integer(arrived_at)),
        changed);
}

const struct error *token_query_replace(struct task *task, int64_t id, int64_t *changed)
{
    return db_change(&task->db,
                     "UPDATE download_tokens SET replaced_at = $2"
                     " WHERE id = $1 AND replaced_at IS NULL AND spent_at IS NULL",
                     VALUES(db_integer(id), db_integer(task->now)), changed);
}

const struct error *token_query_spend(struct task *task, int64_t id, int64_t began_at,
                                      int64_t *changed)
{
    return db_change(&task->db,
                     "UPDATE download_tokens SET spent_at = $2, keep_until = $3"
                     " WHERE id = $1 AND spent_at IS NULL",
                     VALUES(db_integer(id), db_integer(began_at), db_integer(task->now + MINUTE)),
                     changed);
}

const struct error *token_query_set_code(struct task *task, int64_t id, const struct row *code)
{
    return db_change(&task->db,
                     "UPDATE download_tokens SET code_id = $2, keep_until = $3 WHERE id = $1",
                     VALUES(db_integer(id), *row_value(code, "id"),
                            db_integer(row_integer(code, "available_until") +
                                       asset_settings(task->settings)->resume_window)),
                     NULL);
}

const struct error *token_query_mark_broken(struct db *db, int64_t id)
{
    return db_change(db, tokens_broken_late.sql, VALUES(db_integer(id)), NULL);
}

const struct error *token_query_prune(struct task *task)
{
    return db_change(&task->db, "DELETE FROM download_tokens WHERE keep_until < $1",
                     VALUES(db_integer(task->now)), NULL);
}
