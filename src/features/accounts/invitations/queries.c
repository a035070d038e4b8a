#include "features/accounts/invitations/queries.h"

#include "base/lifetime.h"

/* An expired invitation stays in its list for this long, so that it can be resent. */
#define EXPIRED_RETENTION ((int64_t)30 * DAY)

#define COLUMNS "i.*, u.username AS invited_by"
#define FROM_INVITATIONS " FROM invitations i JOIN users u ON u.id = i.inviter_id"
#define IN_PLACE "(org_id = $1 OR (org_id IS NULL AND $1 = 0))"

const struct error *invitation_query_insert(struct task *task,
                                            const struct invitation_record *record, int64_t *id)
{
    TRY(db_lock(&task->db, arena_format(task->arena, "invitations of %s", record->email_key)));
    TRY(db_change(&task->db, "DELETE FROM invitations WHERE email_key = $2 AND " IN_PLACE,
                  VALUES(db_integer(record->org_id), db_text(record->email_key)), NULL));
    return db_number(&task->db,
                     "INSERT INTO invitations (org_id, role, email, email_key, inviter_id,"
                     " token_hash, is_mailed, created_at, expires_at)"
                     " VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) RETURNING id",
                     VALUES(db_optional(record->org_id), db_text(record->role),
                            db_text(record->email), db_text(record->email_key),
                            db_integer(record->inviter_id), db_text(record->token_hash),
                            db_integer(record->is_mailed), db_integer(task->now),
                            db_integer(record->expires_at)),
                     id);
}

const struct error *invitation_query_renew(struct task *task, int64_t id,
                                           const struct invitation_record *record)
{
    return db_change(&task->db,
                     "UPDATE invitations SET inviter_id = $2, token_hash = $3, is_mailed = $4,"
                     " created_at = $5, expires_at = $6 WHERE id = $1",
                     VALUES(db_integer(id), db_integer(record->inviter_id),
                            db_text(record->token_hash), db_integer(record->is_mailed),
                            db_integer(task->now), db_integer(record->expires_at)),
                     NULL);
}

const struct error *invitation_query_by_id(struct db *db, int64_t org_id, int64_t id,
                                           const struct row **invitation)
{
    return db_select(db, "SELECT " COLUMNS FROM_INVITATIONS " WHERE i.id = $2 AND " IN_PLACE,
                     VALUES(db_integer(org_id), db_integer(id)), invitation);
}

const struct error *invitation_query_by_token(struct task *task, const char *token_hash,
                                              const struct row **invitation)
{
    return db_select(&task->db,
                     "SELECT " COLUMNS FROM_INVITATIONS " WHERE i.token_hash = $2"
                     " AND " LIFETIME_COVERS_SQL("i.created_at", "i.expires_at", "$1"),
                     VALUES(db_integer(task->now), db_text(token_hash)), invitation);
}

const struct error *invitation_query_list(struct db *db, int64_t org_id, struct paging paging,
                                          const struct row **invitations, int64_t *total)
{
    return db_select_page(db, FROM_INVITATIONS " WHERE " IN_PLACE, COLUMNS, "i.id DESC",
                          VALUES(db_integer(org_id)), paging, invitations, total);
}

const struct error *invitation_query_places(struct db *db, int64_t inviter_id,
                                            const struct row **places)
{
    return db_select(db, "SELECT DISTINCT org_id FROM invitations WHERE inviter_id = $1",
                     VALUES(db_integer(inviter_id)), places);
}

const struct error *invitation_query_delete(struct db *db, const struct row *invitation,
                                            bool *is_deleted)
{
    int64_t deleted = 0;
    TRY(db_change(db, "DELETE FROM invitations WHERE token_hash = $1",
                  VALUES(*row_value(invitation, "token_hash")), &deleted));
    *is_deleted = deleted == 1;
    return NULL;
}

const struct error *invitation_query_delete_given(struct db *db, int64_t org_id, int64_t inviter_id,
                                                  int64_t *deleted)
{
    return db_change(db, "DELETE FROM invitations WHERE inviter_id = $2 AND " IN_PLACE,
                     VALUES(db_integer(org_id), db_integer(inviter_id)), deleted);
}

const struct error *invitation_query_prune(struct task *task)
{
    return db_change(&task->db, "DELETE FROM invitations WHERE expires_at <= $1",
                     VALUES(db_integer(task->now - EXPIRED_RETENTION)), NULL);
}
