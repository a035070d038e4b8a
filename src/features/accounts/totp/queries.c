#include "features/accounts/totp/queries.h"

#define FACTORS " FROM totp_factors f JOIN users u ON u.id = f.user_id"

const struct error *totp_query_find(struct db *db, int64_t user_id, const struct row **factor)
{
    return db_select(db, "SELECT f.*, u.totp_enabled_at" FACTORS " WHERE f.user_id = $1",
                     VALUES(db_integer(user_id)), factor);
}

const struct error *totp_query_begin(struct task *task, int64_t user_id, int64_t session_id)
{
    return db_change(&task->db,
                     "INSERT INTO totp_factors (user_id, session_id, created_at)"
                     " VALUES ($1, $2, $3) ON CONFLICT (user_id) DO UPDATE SET last_step = 0,"
                     " session_id = excluded.session_id, created_at = excluded.created_at",
                     VALUES(db_integer(user_id), db_integer(session_id), db_integer(task->now)),
                     NULL);
}

const struct error *totp_query_enable(struct task *task, int64_t user_id)
{
    return db_change(&task->db, "UPDATE users SET totp_enabled_at = $2 WHERE id = $1",
                     VALUES(db_integer(user_id), db_integer(task->now)), NULL);
}

const struct error *totp_query_delete(struct db *db, int64_t user_id)
{
    struct db_values user = VALUES(db_integer(user_id));
    TRY(db_change(db, "DELETE FROM totp_factors WHERE user_id = $1", user, NULL));
    TRY(db_change(db, "DELETE FROM recovery_codes WHERE user_id = $1", user, NULL));
    return db_change(db, "UPDATE users SET totp_enabled_at = NULL WHERE id = $1", user, NULL);
}

const struct error *totp_query_abandoned(struct db *db, int64_t time, const struct row **rows)
{
    return db_select(
        db, "SELECT f.user_id" FACTORS " WHERE u.totp_enabled_at IS NULL AND f.created_at < $1",
        VALUES(db_integer(time)), rows);
}

const struct error *totp_query_spend_step(struct db *db, int64_t user_id, int64_t step,
                                          bool *was_unspent)
{
    int64_t changed = 0;
    TRY(db_change(db,
                  "UPDATE totp_factors SET last_step = $2 WHERE user_id = $1 AND last_step < $2",
                  VALUES(db_integer(user_id), db_integer(step)), &changed));
    *was_unspent = changed == 1;
    return NULL;
}

const struct error *totp_query_spend_recovery_code(struct db *db, int64_t user_id, const char *hash,
                                                   bool *was_unspent)
{
    int64_t changed = 0;
    TRY(db_change(db, "DELETE FROM recovery_codes WHERE user_id = $1 AND code_hash = $2",
                  VALUES(db_integer(user_id), db_text(hash)), &changed));
    *was_unspent = changed == 1;
    return NULL;
}

const struct error *totp_query_replace_recovery_codes(struct db *db, int64_t user_id,
                                                      struct strings hashes)
{
    struct db_value user = db_integer(user_id);
    TRY(db_change(db, "DELETE FROM recovery_codes WHERE user_id = $1", VALUES(user), NULL));
    for (size_t index = 0; index < hashes.count; index++) {
        TRY(db_change(db, "INSERT INTO recovery_codes (user_id, code_hash) VALUES ($1, $2)",
                      VALUES(user, db_text(hashes.items[index])), NULL));
    }
    return NULL;
}

const struct error *totp_query_count_recovery_codes(struct db *db, int64_t user_id, int64_t *count)
{
    return db_number(db, "SELECT count(*) FROM recovery_codes WHERE user_id = $1",
                     VALUES(db_integer(user_id)), count);
}
