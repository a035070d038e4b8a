#include "features/accounts/queries.h"

#include "base/clock.h"
#include "base/lifetime.h"
#include "features/accounts/settings.h"

#define SELECT_USER                                                                         \
    "SELECT u.*, u.id AS user_id, coalesce(u.totp_enabled_at, 0) AS totp_enabled,"          \
    " (SELECT max(g.locked_until) FROM guessers g"                                          \
    "  WHERE g.subject IN ('password user:' || u.id, 'otp user:' || u.id)) AS locked_until" \
    " FROM users u"

/* Whether the reset link `r` is still valid at the time $1. */
#define RESET_IS_LIVE LIFETIME_COVERS_SQL("r.created_at", "r.expires_at", "$1")

#define MATCHING                                                                        \
    " WHERE u.deleted_at IS NULL"                                                       \
    " AND (lower(u.username) LIKE $1 ESCAPE '\\' OR lower(u.email) LIKE $1 ESCAPE '\\'" \
    " OR u.email_key = $2 OR u.shared_email_key = $2)"

const struct error *user_query_by_id(struct db *db, int64_t id, const struct row **user)
{
    return db_select(db, SELECT_USER " WHERE u.id = $1", VALUES(db_integer(id)), user);
}

const struct error *user_query_by_key(struct db *db, const char *key, const struct row **users)
{
    return db_select(db,
                     SELECT_USER " WHERE u.username_key = $1 OR u.email_key = $1"
                                 " OR u.shared_email_key = $1 ORDER BY u.created_at, u.id",
                     VALUES(db_text(key)), users);
}

const struct error *user_query_with_stale_key(struct db *db, const struct row **users)
{
    return db_select(db, "SELECT id, email FROM users WHERE is_email_key_stale = 1 ORDER BY id",
                     NO_VALUES, users);
}

/* No key has capitals, so nothing that is typed matches the placeholder. */
const struct error *user_query_set_email_key(struct db *db, int64_t id, const char *key)
{
    struct db_values values = VALUES(db_integer(id), db_text(key));
    int64_t others = 0;
    TRY(db_number(db, "SELECT count(*) FROM users WHERE id <> $1 AND email_key = $2", values,
                  &others));
    if (others == 0) {
        return db_change(db,
                         "UPDATE users SET email_key = $2, is_email_key_stale = 0 WHERE id = $1",
                         values, NULL);
    }
    return db_change(db,
                     "UPDATE users SET email_key = 'SHARED ' || id, shared_email_key = $2,"
                     " is_email_key_stale = 0 WHERE id = $1",
                     values, NULL);
}

const struct error *user_query_by_reset(struct task *task, const char *token_hash,
                                        const struct row **user)
{
    return db_select(&task->db,
                     SELECT_USER
                     " JOIN password_resets r ON r.user_id = u.id"
                     " WHERE r.token_hash = $2 AND u.is_disabled = 0 AND " RESET_IS_LIVE,
                     VALUES(db_integer(task->now), db_text(token_hash)), user);
}

const struct error *user_query_list(struct db *db, const struct user_filter *filter,
                                    const char *key, const struct row **users, int64_t *total)
{
    struct db_value pattern = db_containing(db->arena, filter->query);
    TRY(db_number(db, "SELECT count(*) FROM users u" MATCHING, VALUES(pattern, db_text(key)),
                  total));
    return db_select(db, SELECT_USER MATCHING " ORDER BY u.username_key LIMIT $3 OFFSET $4",
                     VALUES(pattern, db_text(key), db_integer(filter->paging.per_page),
                            db_integer(filter->paging.offset)),
                     users);
}

const struct error *user_query_count_admins(struct db *db, int64_t *count)
{
    return db_number(db, "SELECT count(*) FROM users WHERE role = 'admin' AND is_disabled = 0",
                     NO_VALUES, count);
}

static const struct error *add_to_history(struct task *task, int64_t id, const char *hash)
{
    TRY(db_change(&task->db,
                  "INSERT INTO password_history (user_id, password_hash) VALUES ($1, $2)",
                  VALUES(db_integer(id), db_text(hash)), NULL));
    return db_change(
        &task->db,
        "DELETE FROM password_history WHERE user_id = $1 AND id NOT IN"
        " (SELECT id FROM password_history WHERE user_id = $1 ORDER BY id DESC LIMIT $2)",
        VALUES(db_integer(id), db_integer(account_settings(task->settings)->password_history)),
        NULL);
}

const struct error *user_query_insert(struct task *task, const struct user_record *record,
                                      int64_t *id)
{
    TRY(db_number(
        &task->db,
        "INSERT INTO users (username, email, username_key, email_key, role, password_hash,"
        "  password_changed_at, created_at) VALUES ($1, $2, $3, $4, $5, $6, $7, $7) RETURNING id",
        VALUES(db_text(record->username), db_text(record->email), db_text(record->username_key),
               db_text(record->email_key), db_text(role_name(record->role)),
               db_text(record->password_hash), db_integer(task->now)),
        id));
    if (record->password_hash == NULL) {
        return NULL;
    }
    return add_to_history(task, *id, record->password_hash);
}

const struct error *user_query_set_role_and_state(struct db *db, int64_t id, enum role role,
                                                  bool is_disabled)
{
    return db_change(
        db, "UPDATE users SET role = $2, is_disabled = $3 WHERE id = $1 AND deleted_at IS NULL",
        VALUES(db_integer(id), db_text(role_name(role)), db_integer(is_disabled)), NULL);
}

const struct error *user_query_set_display_name(struct db *db, int64_t id, const char *name)
{
    return db_change(db, "UPDATE users SET display_name = $2 WHERE id = $1 AND deleted_at IS NULL",
                     VALUES(db_integer(id), db_text(name)), NULL);
}

const struct error *user_query_record_login(struct task *task, const struct row *user,
                                            bool *is_current)
{
    struct address_text address = address_to_text(&task->actor.address);
    int64_t changed = 0;
    TRY(db_change(&task->db,
                  "UPDATE users SET last_login_at = $3, last_login_ip = $4"
                  " WHERE id = $1 AND password_hash = $2 AND is_disabled = 0"
                  " AND coalesce(totp_enabled_at, 0) = $5",
                  VALUES(*row_value(user, "id"), *row_value(user, "password_hash"),
                         db_integer(task->now), db_text(address.string),
                         db_integer(row_integer(user, "totp_enabled_at"))),
                  &changed));
    *is_current = changed == 1;
    return NULL;
}

const struct error *user_query_set_password(struct task *task, const struct row *user,
                                            const char *hash, bool is_reset, bool *is_current)
{
    int64_t id = row_integer(user, "id");
    int64_t changed = 0;
    TRY(db_change(&task->db,
                  "UPDATE users SET password_hash = $3, password_changed_at = $4,"
                  " reset_count = reset_count + $5"
                  " WHERE id = $1 AND coalesce(password_hash, '') = $2",
                  VALUES(db_integer(id), db_text(text_of(row_text(user, "password_hash")).bytes),
                         db_text(hash), db_integer(task->now), db_integer(is_reset)),
                  &changed));
    *is_current = changed == 1;
    TRY(user_query_delete_reset(&task->db, id));
    return add_to_history(task, id, hash);
}

const struct error *user_query_history(struct task *task, int64_t id, struct strings *hashes)
{
    const struct row *row = NULL;
    TRY(db_select(
        &task->db,
        "SELECT password_hash FROM password_history WHERE user_id = $1 ORDER BY id DESC LIMIT $2",
        VALUES(db_integer(id), db_integer(account_settings(task->settings)->password_history)),
        &row));
    for (*hashes = (struct strings){0}; row != NULL; row = row->next) {
        strings_add(task->arena, hashes, row_text(row, "password_hash"));
    }
    return NULL;
}

const struct error *user_query_save_reset(struct task *task, int64_t id, const char *token_hash,
                                          int64_t expires_at)
{
    return db_change(
        &task->db,
        "INSERT INTO password_resets (user_id, token_hash, expires_at, created_at)"
        " VALUES ($1, $2, $3, $4) ON CONFLICT (user_id) DO UPDATE"
        " SET token_hash = excluded.token_hash, expires_at = excluded.expires_at,"
        " created_at = excluded.created_at",
        VALUES(db_integer(id), db_text(token_hash), db_integer(expires_at), db_integer(task->now)),
        NULL);
}

const struct error *user_query_renew_reset(struct task *task, int64_t id, const char *token_hash,
                                           int64_t expires_at, int64_t password_changed_at,
                                           bool *is_renewed)
{
    /* This update changes nothing. It locks the row against a change of the password. */
    int64_t changed = 0;
    TRY(db_change(&task->db,
                  "UPDATE users SET password_changed_at = $2"
                  " WHERE id = $1 AND password_changed_at = $2 AND is_disabled = 0",
                  VALUES(db_integer(id), db_integer(password_changed_at)), &changed));
    if (changed == 1) {
        TRY(db_change(&task->db,
                      "INSERT INTO password_resets (user_id, token_hash, expires_at, created_at)"
                      " VALUES ($1, $2, $3, $4) ON CONFLICT (user_id) DO UPDATE"
                      " SET expires_at = excluded.expires_at, created_at = excluded.created_at"
                      " WHERE password_resets.token_hash = excluded.token_hash",
                      VALUES(db_integer(id), db_text(token_hash), db_integer(expires_at),
                             db_integer(task->now)),
                      &changed));
    }
    *is_renewed = changed == 1;
    return NULL;
}

const struct error *user_query_delete_reset(struct db *db, int64_t id)
{
    return db_change(db, "DELETE FROM password_resets WHERE user_id = $1", VALUES(db_integer(id)),
                     NULL);
}

const struct error *user_query_prune_resets(struct db *db, int64_t now)
{
    return db_change(db,
                     "DELETE FROM password_resets AS r WHERE NOT " RESET_IS_LIVE
                     " AND " ISSUED_BEFORE_JOB_SQL("r.created_at", "$1", "$2"),
                     VALUES(db_integer(now), db_integer(clock_now() + CLOCK_TOLERANCE)), NULL);
}
