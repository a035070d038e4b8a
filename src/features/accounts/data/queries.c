#include "features/accounts/data/queries.h"

#include "features/user_data.h"

/* No key has capitals, so nothing that is typed matches the placeholders. */
const struct error *deletion_query_anonymise(struct task *task, int64_t id, int64_t *changed)
{
    return db_change(&task->db,
                     "UPDATE users SET username = '" DELETED_USER_NAME "', email = '',"
                     " username_key = 'DELETED ' || id, email_key = 'DELETED ' || id,"
                     " shared_email_key = NULL, is_email_key_stale = 0, display_name = NULL,"
                     " password_hash = NULL, last_login_at = NULL, last_login_ip = NULL,"
                     " is_disabled = 1, deleted_at = $2, is_being_erased = 1"
                     " WHERE id = $1 AND role = 'member' AND deleted_at IS NULL",
                     VALUES(db_integer(id), db_integer(task->now)), changed);
}

const struct error *deletion_query_remove_rows(struct db *db, int64_t id, const char *email_key)
{
    static const char *const account_rows[] = {
        "DELETE FROM email_changes WHERE user_id = $1",
        "DELETE FROM invitations WHERE inviter_id = $1 OR email_key = $2",
        "DELETE FROM password_history WHERE user_id = $1",
        "DELETE FROM password_resets WHERE user_id = $1",
    };
    for (size_t index = 0; index < COUNT_OF(account_rows); index++) {
        TRY(db_change(db, account_rows[index], VALUES(db_integer(id), db_text(email_key)), NULL));
    }
    return NULL;
}

const struct error *deletion_query_unfinished(struct db *db, int64_t *id)
{
    return db_number(db, "SELECT id FROM users WHERE is_being_erased = 1 ORDER BY id LIMIT 1",
                     NO_VALUES, id);
}

const struct error *deletion_query_finish(struct db *db, int64_t id)
{
    return db_change(db, "UPDATE users SET is_being_erased = 0 WHERE id = $1",
                     VALUES(db_integer(id)), NULL);
}
