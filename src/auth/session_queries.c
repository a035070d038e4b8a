#include "auth/session_queries.h"

#include "base/clock.h"
#include "base/lifetime.h"

#define SESSION_COLUMNS "s.*, u.username, u.email, u.role, u.totp_enabled_at"
#define SESSIONS " sessions s JOIN users u ON u.id = s.user_id AND u.is_disabled = 0"

/* The rule of lifetime_covers(), at the time $1, for the absolute timeout $2 and the lifetime $3 of
 * a refresh token. */
#define IS_LIVE "(abs(created_at - $1) < $2 AND abs(refreshed_at - $1) < $3)"

const struct tally_kind session_uses = {
    .sql = TALLY_SQL("sessions", "id", "use_count", "last_used_at"),
};

const struct error *session_query_by_id(struct db *db, int64_t id, const struct row **row)
{
    return db_select(db, "SELECT " SESSION_COLUMNS " FROM" SESSIONS " WHERE s.id = $1",
                     VALUES(db_integer(id)), row);
}

const struct error *session_query_by_selector(struct db *db, const char *selector,
                                              const struct row **row)
{
    return db_select(db, "SELECT " SESSION_COLUMNS " FROM" SESSIONS " WHERE s.selector = $1",
                     VALUES(db_text(selector)), row);
}

const struct error *session_query_by_spent(struct db *db, const char *selector,
                                           const struct row **row)
{
    return db_select(db,
                     "SELECT " SESSION_COLUMNS ", t.verifier_hash AS spent_hash, t.spent_at"
                     " FROM" SESSIONS " JOIN spent_refresh_tokens t ON t.session_id = s.id"
                     " WHERE t.selector = $1",
                     VALUES(db_text(selector)), row);
}

const struct error *session_query_list(struct task *task, int64_t user_id, const struct row **rows)
{
    return db_select(
        &task->db,
        "SELECT * FROM sessions WHERE user_id = $4 AND " IS_LIVE
        " ORDER BY last_used_at DESC, id DESC",
        VALUES(db_integer(task->now), db_integer(task->settings->session_absolute_timeout),
               db_integer(task->settings->refresh_token_lifetime), db_integer(user_id)),
        rows);
}

const struct error *session_query_insert(struct task *task, const struct session_record *record,
                                         int64_t *id)
{
    return db_number(
        &task->db,
        "INSERT INTO sessions (user_id, selector, verifier_hash, is_cookie,"
        "  must_change_password, ip_address, user_agent, fingerprint, agent_fingerprint,"
        "  created_at, refreshed_at, last_used_at)"
        " VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $10, $10) RETURNING id",
        VALUES(db_integer(record->user_id), db_text(record->secret.selector),
               db_text(record->secret.verifier_hash), db_integer(record->is_cookie),
               db_integer(record->must_change_password), db_text(record->ip_address),
               db_text(record->user_agent), db_text(record->fingerprint),
               db_text(record->agent_fingerprint), db_integer(task->now)),
        id);
}

const struct error *session_query_rotate(struct task *task, const struct row *row,
                                         struct session_secret secret, bool *has_rotated)
{
    struct db_value id = *row_value(row, "id");
    struct db_value old_selector = *row_value(row, "selector");
    int64_t changed = 0;
    TRY(db_change(
        &task->db,
        "UPDATE sessions SET selector = $3, verifier_hash = $4, generation = generation + 1,"
        " refreshed_at = $5, last_used_at = $5 WHERE id = $1 AND selector = $2",
        VALUES(id, old_selector, db_text(secret.selector), db_text(secret.verifier_hash),
               db_integer(task->now)),
        &changed));
    *has_rotated = changed == 1;
    if (!*has_rotated) {
        return NULL;
    }
    return db_change(
        &task->db,
        "INSERT INTO spent_refresh_tokens (selector, verifier_hash, session_id, spent_at)"
        " VALUES ($1, $2, $3, $4)",
        VALUES(old_selector, *row_value(row, "verifier_hash"), id, db_integer(task->now)), NULL);
}

const struct error *session_query_record_check(struct task *task, int64_t id)
{
    return db_change(&task->db, "UPDATE sessions SET checked_at = $2 WHERE id = $1",
                     VALUES(db_integer(id), db_integer(task->now)), NULL);
}

const struct error *session_query_delete(struct db *db, int64_t user_id, int64_t id, int64_t *count)
{
    return db_change(db, "DELETE FROM sessions WHERE user_id = $1 AND id = $2",
                     VALUES(db_integer(user_id), db_integer(id)), count);
}

const struct error *session_query_delete_others(struct db *db, int64_t user_id, int64_t id,
                                                int64_t *count)
{
    return db_change(db, "DELETE FROM sessions WHERE user_id = $1 AND id <> $2",
                     VALUES(db_integer(user_id), db_integer(id)), count);
}

const struct error *session_query_unrestrict(struct db *db, int64_t user_id)
{
    return db_change(db, "UPDATE sessions SET must_change_password = 0 WHERE user_id = $1",
                     VALUES(db_integer(user_id)), NULL);
}

const struct error *session_query_prune(struct task *task)
{
    return db_change(&task->db,
                     "DELETE FROM sessions WHERE NOT " IS_LIVE
                     " AND " ISSUED_BEFORE_JOB_SQL("refreshed_at", "$1", "$4"),
                     VALUES(db_integer(task->now),
                            db_integer(task->settings->session_absolute_timeout),
                            db_integer(task->settings->refresh_token_lifetime),
                            db_integer(clock_now() + CLOCK_TOLERANCE)),
                     NULL);
}
