#include "auth/client_queries.h"

#include "base/lifetime.h"

/* Whether a rotated key is still in its overlap period at the time $1. */
#define IS_IN_OVERLAP LIFETIME_COVERS_SQL("replaced_at", "expires_at", "$1")

const struct tally_kind client_key_uses = {
    .sql = TALLY_SQL("client_keys", "id", "use_count", "last_used_at"),
};

const struct error *client_query_by_key(struct db *db, const char *key_hash, const struct row **row)
{
    return db_select(
        db,
        "SELECT c.id, c.name, c.scopes, c.prefix, k.id AS key_id, k.expires_at, k.replaced_at,"
        "  k.revoked_at"
        " FROM client_keys k JOIN clients c ON c.id = k.client_id"
        " WHERE k.key_hash = $1",
        VALUES(db_text(key_hash)), row);
}

const struct error *client_query_by_name(struct db *db, const char *name, const struct row **row)
{
    return db_select(db,
                     "SELECT id, name, scopes, prefix, key_days,"
                     "  EXISTS (SELECT 1 FROM client_keys k WHERE k.client_id = c.id"
                     "    AND k.replaced_at IS NULL AND k.revoked_at IS NULL) AS has_key"
                     " FROM clients c WHERE name = $1",
                     VALUES(db_text(name)), row);
}

const struct error *client_query_other_prefixes(struct db *db, const char *name,
                                                const struct row **rows)
{
    return db_select(db, "SELECT name, prefix FROM clients WHERE prefix IS NOT NULL AND name <> $1",
                     VALUES(db_text(name)), rows);
}

const struct error *client_query_list(struct db *db, const char *query, int64_t now,
                                      const struct row **rows)
{
    return db_select(
        db,
        "SELECT c.name, k.hint, c.scopes, c.prefix, k.created_at, k.expires_at, k.last_used_at,"
        "  CASE WHEN k.revoked_at IS NOT NULL THEN 'revoked'"
        "    WHEN k.expires_at <= $1 THEN 'expired'"
        "    WHEN k.replaced_at IS NOT NULL THEN 'replaced' ELSE 'active' END AS state"
        " FROM client_keys k JOIN clients c ON c.id = k.client_id"
        " WHERE c.name LIKE $2 ESCAPE '\\' AND ((k.revoked_at IS NULL AND " IS_IN_OVERLAP ")"
        "  OR k.id = (SELECT max(id) FROM client_keys WHERE client_id = c.id))"
        " ORDER BY c.name, k.id DESC",
        VALUES(db_integer(now), db_containing(db->arena, query)), rows);
}

const struct error *client_query_save(struct db *db, const struct client_record *record,
                                      int64_t now, int64_t *id)
{
    return db_number(
        db,
        "INSERT INTO clients (name, scopes, prefix, key_days, created_at)"
        " VALUES ($1, $2, $3, $4, $5) ON CONFLICT (name) DO UPDATE"
        " SET scopes = excluded.scopes, prefix = excluded.prefix, key_days = excluded.key_days"
        " RETURNING id",
        VALUES(db_text(record->name), db_text(record->scopes), db_text(record->prefix),
               db_integer(record->key_days), db_integer(now)),
        id);
}

const struct error *client_query_add_key(struct db *db, const struct key_record *record,
                                         int64_t now)
{
    return db_change(db,
                     "INSERT INTO client_keys (client_id, key_hash, hint, created_at, expires_at)"
                     " VALUES ($1, $2, $3, $4, $5)",
                     VALUES(db_integer(record->client_id), db_text(record->hash),
                            db_text(record->hint), db_integer(now),
                            db_optional(record->expires_at)),
                     NULL);
}

const struct error *client_query_retire_key(struct db *db, int64_t client_id, int64_t now,
                                            int64_t latest)
{
    return db_change(db,
                     "UPDATE client_keys SET replaced_at = $2,"
                     " expires_at = CASE WHEN expires_at < $3 THEN expires_at ELSE $3 END"
                     " WHERE client_id = $1 AND replaced_at IS NULL AND revoked_at IS NULL",
                     VALUES(db_integer(client_id), db_integer(now), db_integer(latest)), NULL);
}

const struct error *client_query_revoke_keys(struct db *db, int64_t client_id, int64_t now)
{
    return db_change(
        db, "UPDATE client_keys SET revoked_at = $2 WHERE client_id = $1 AND revoked_at IS NULL",
        VALUES(db_integer(client_id), db_integer(now)), NULL);
}

const struct error *client_query_revoke_rotated(struct db *db, int64_t now, int64_t *count)
{
    return db_change(db,
                     "UPDATE client_keys SET revoked_at = $1"
                     " WHERE replaced_at IS NOT NULL AND revoked_at IS NULL AND NOT " IS_IN_OVERLAP,
                     VALUES(db_integer(now)), count);
}
