#include "features/packages/queries.h"

/* In these columns, $1 is the current time. */
#define TOKEN_COLUMNS                                                                      \
    "t.*, t.id AS token_id, o.name AS org,"                                                \
    " CASE WHEN t.revoked_at IS NOT NULL OR u.reset_count <> t.reset_count THEN 'revoked'" \
    "  WHEN t.expires_at <= $1 THEN 'expired' ELSE 'active' END AS state"
#define TOKENS                                                     \
    " FROM package_tokens t LEFT JOIN users u ON u.id = t.user_id" \
    " LEFT JOIN organizations o ON o.id = t.org_id"

#define CLIENT_COLUMNS                            \
    "c.*, coalesce(u.username, o.name) AS owner," \
    " CASE WHEN u.id IS NULL THEN 'organization' ELSE 'user' END AS owner_type"
#define CLIENTS                                                   \
    " FROM oauth_clients c LEFT JOIN users u ON u.id = c.user_id" \
    " LEFT JOIN organizations o ON o.id = c.org_id"

const struct error *package_token_query_insert(struct task *task, const struct token_order *order,
                                               const char *hash, const char *hint, int64_t *id)
{
    /* An exchanged token inherits its parent's reset_count, so that a concurrent password reset
     * revokes it too. */
    int64_t reset_count = 0;
    TRY(db_number(&task->db,
                  "SELECT coalesce((SELECT reset_count FROM package_tokens WHERE id = $1),"
                  " (SELECT reset_count FROM users WHERE id = $2))",
                  VALUES(db_integer(order->parent_id), db_integer(order->owner.user_id)),
                  &reset_count));
    int64_t root_created_at = 0;
    TRY(db_number(&task->db,
                  "SELECT coalesce(root_created_at, created_at) FROM package_tokens WHERE id = $1",
                  VALUES(db_integer(order->parent_id)), &root_created_at));
    const struct db_column columns[] = {
        {"token_hash", db_text(hash)},
        {"hint", db_text(hint)},
        {"name", db_text(order->name)},
        {"kind", db_text(order->kind)},
        {"user_id", db_optional(order->owner.user_id)},
        {"org_id",
         db_optional(order->owner.org_id != 0 ? order->owner.org_id : order->home_org_id)},
        {"scopes", db_text(strings_join(task->arena, order->scopes, ","))},
        {"packages", db_text(strings_join(task->arena, order->packages, ","))},
        {"parent_id", db_optional(order->parent_id)},
        {"root_created_at", db_optional(root_created_at)},
        {"oauth_client_id", db_optional(order->oauth_client_id)},
        {"expires_at", db_optional(order->expires_at)},
        {"reset_count", db_integer(reset_count)},
        {0},
    };
    *id = 0;
    return db_save(&task->db, "package_tokens", columns, task->now, id);
}

const struct error *package_token_query_by_id(struct task *task, int64_t id,
                                              const struct row **token)
{
    return db_select(&task->db, "SELECT " TOKEN_COLUMNS TOKENS " WHERE t.id = $2",
                     VALUES(db_integer(task->now), db_integer(id)), token);
}

const struct error *package_token_query_by_hash(struct task *task, const char *hash,
                                                const struct row **token)
{
    return db_select(&task->db, "SELECT " TOKEN_COLUMNS TOKENS " WHERE t.token_hash = $2",
                     VALUES(db_integer(task->now), db_text(hash)), token);
}

const struct error *package_token_query_list(struct task *task, int64_t user_id, const char *query,
                                             struct paging paging, const struct row **tokens,
                                             int64_t *total)
{
    return db_select_page(
        &task->db,
        TOKENS
        " WHERE t.kind <> 'oauth' AND t.revoked_at IS NULL AND lower(t.name) LIKE $3 ESCAPE '\\'"
        " AND ((t.user_id = $2 AND u.reset_count = t.reset_count)"
        "  OR (t.user_id IS NULL AND t.org_id IN"
        "  (SELECT org_id FROM org_members WHERE user_id = $2 AND role IN ('owner', 'admin'))))",
        TOKEN_COLUMNS, "t.id DESC",
        VALUES(db_integer(task->now), db_integer(user_id), db_containing(task->arena, query)),
        paging, tokens, total);
}

const struct error *package_token_query_revoke(struct task *task, int64_t id,
                                               int64_t oauth_client_id, int64_t *count)
{
    return db_change(
        &task->db,
        "UPDATE package_tokens SET revoked_at = $3"
        " WHERE revoked_at IS NULL AND id IN ( WITH RECURSIVE ended (id) AS (SELECT id"
        " FROM package_tokens WHERE id = $1 OR oauth_client_id = $2  UNION SELECT t.id"
        " FROM package_tokens t JOIN ended ON t.parent_id = ended.id) SELECT id FROM ended)",
        VALUES(db_integer(id), db_integer(oauth_client_id), db_integer(task->now)), count);
}

/* Expired and revoked tokens are kept for audit_retention, so that their use can be told from a
 * guess. OAuth tokens are deleted a day after they expire. One that is dated in the future is
 * deleted before the clock can catch up with it. */
const struct error *package_token_query_prune(struct task *task)
{
    return db_change(&task->db,
                     "DELETE FROM package_tokens"
                     " WHERE expires_at < $1 OR revoked_at < $1"
                     " OR (kind = 'oauth' AND (expires_at < $2 OR created_at > $3))",
                     VALUES(db_integer(task->now - task->settings->audit_retention),
                            db_integer(task->now - DAY), db_integer(task->now + DAY)),
                     NULL);
}

const struct error *oauth_query_insert(struct task *task, const struct oauth_client_record *record)
{
    return db_change(
        &task->db,
        "INSERT INTO oauth_clients (client_id, secret_hash, name, user_id, org_id, scopes,"
        " created_at) VALUES ($1, $2, $3, $4, $5, $6, $7)",
        VALUES(db_text(record->client_id), db_text(record->secret_hash), db_text(record->name),
               db_optional(record->owner.user_id), db_optional(record->owner.org_id),
               db_text(strings_join(task->arena, record->scopes, ",")), db_integer(task->now)),
        NULL);
}

const struct error *oauth_query_find(struct db *db, const char *client_id,
                                     const struct row **client)
{
    return db_select(
        db,
        "SELECT " CLIENT_COLUMNS CLIENTS
        " WHERE c.client_id = $1 AND c.revoked_at IS NULL AND coalesce(u.is_disabled, 0) = 0",
        VALUES(db_text(client_id)), client);
}

const struct error *oauth_query_revoke(struct task *task, const char *client_id,
                                       const struct row **client)
{
    return db_select(&task->db,
                     "UPDATE oauth_clients SET revoked_at = $2"
                     " WHERE client_id = $1 AND revoked_at IS NULL RETURNING *",
                     VALUES(db_text(client_id), db_integer(task->now)), client);
}

const struct error *oauth_query_list(struct db *db, const char *query, struct paging paging,
                                     const struct row **clients, int64_t *total)
{
    return db_select_page(
        db, CLIENTS " WHERE c.revoked_at IS NULL AND lower(c.name) LIKE $1 ESCAPE '\\'",
        CLIENT_COLUMNS, "c.id DESC", VALUES(db_containing(db->arena, query)), paging, clients,
        total);
}
