#include "features/accounts/email/queries.h"

#include "base/lifetime.h"

#define SELECT_LIVE_CHANGE                                                         \
    "SELECT c.*, u.username FROM email_changes c JOIN users u ON u.id = c.user_id" \
    " WHERE u.is_disabled = 0 AND u.password_changed_at = c.password_changed_at"   \
    " AND " LIFETIME_COVERS_SQL("c.created_at", "c.expires_at", "$1")

const struct error *email_query_save(struct task *task, const struct row *user, const char *email,
                                     const char *token_hash, int64_t expires_at)
{
    TRY(email_query_delete(&task->db, row_integer(user, "id"), NULL));
    return db_change(&task->db,
                     "INSERT INTO email_changes (user_id, email, token_hash, password_changed_at,"
                     " created_at, expires_at) VALUES ($1, $2, $3, $4, $5, $6)",
                     VALUES(*row_value(user, "id"), db_text(email), db_text(token_hash),
                            *row_value(user, "password_changed_at"), db_integer(task->now),
                            db_integer(expires_at)),
                     NULL);
}

const struct error *email_query_by_token(struct task *task, const char *token_hash,
                                         const struct row **change)
{
    return db_select(&task->db, SELECT_LIVE_CHANGE " AND c.token_hash = $2",
                     VALUES(db_integer(task->now), db_text(token_hash)), change);
}

const struct error *email_query_by_user(struct task *task, int64_t user_id,
                                        const struct row **change)
{
    return db_select(&task->db, SELECT_LIVE_CHANGE " AND c.user_id = $2",
                     VALUES(db_integer(task->now), db_integer(user_id)), change);
}

const struct error *email_query_delete(struct db *db, int64_t user_id, int64_t *deleted)
{
    return db_change(db, "DELETE FROM email_changes WHERE user_id = $1",
                     VALUES(db_integer(user_id)), deleted);
}

const struct error *email_query_lock_user(struct db *db, int64_t user_id, const struct row **user)
{
    return db_select(db,
                     "UPDATE users SET email = email WHERE id = $1 AND deleted_at IS NULL"
                     " RETURNING *, id AS user_id",
                     VALUES(db_integer(user_id)), user);
}

const struct error *email_query_set(struct db *db, int64_t user_id, const char *email,
                                    const char *key)
{
    return db_change(db,
                     "UPDATE users SET email = $2, email_key = $3, shared_email_key = NULL,"
                     " is_email_key_stale = 0 WHERE id = $1",
                     VALUES(db_integer(user_id), db_text(email), db_text(key)), NULL);
}

const struct error *email_query_prune(struct task *task)
{
    return db_change(&task->db, "DELETE FROM email_changes WHERE expires_at <= $1",
                     VALUES(db_integer(task->now)), NULL);
}
