#include "features/packages/queries.h"

const struct error *org_query_by_id(struct db *db, int64_t id, const struct row **org)
{
    return db_select(db, "SELECT * FROM organizations WHERE id = $1", VALUES(db_integer(id)), org);
}

const struct error *org_query_by_name(struct db *db, const char *name, const struct row **org)
{
    return db_select(db, "SELECT * FROM organizations WHERE name = lower($1)",
                     VALUES(db_text(name)), org);
}

const struct error *org_query_insert(struct task *task, const char *name, int64_t *id)
{
    return db_number(
        &task->db,
        "INSERT INTO organizations (name, created_at) VALUES (lower($1), $2) RETURNING id",
        VALUES(db_text(name), db_integer(task->now)), id);
}

const struct error *org_query_exists(struct db *db, int64_t id, bool *exists)
{
    int64_t found = 0;
    TRY(db_number(db, "SELECT 1 FROM organizations WHERE id = $1", VALUES(db_integer(id)), &found));
    *exists = found != 0;
    return NULL;
}

const struct error *org_query_count_packages(struct db *db, int64_t id, int64_t *count)
{
    return db_number(db, "SELECT count(*) FROM packages WHERE org_id = $1", VALUES(db_integer(id)),
                     count);
}

const struct error *org_query_delete(struct db *db, int64_t id, const struct row **token_holders)
{
    static const char *const statements[] = {
        "DELETE FROM package_tokens WHERE org_id = $1",
        "DELETE FROM oauth_clients WHERE org_id = $1",
        "DELETE FROM package_grants WHERE type = 'organization' AND subject_id = $1",
        ("DELETE FROM package_grants WHERE type = 'team'"
         " AND subject_id IN (SELECT id FROM teams WHERE org_id = $1)"),
        "DELETE FROM package_audiences WHERE audience = 'organization:' || $1",
        ("DELETE FROM package_audiences"
         " WHERE audience IN (SELECT 'team:' || id FROM teams WHERE org_id = $1)"),
        "DELETE FROM teams WHERE org_id = $1",
        "DELETE FROM org_members WHERE org_id = $1",
        "DELETE FROM organizations WHERE id = $1",
    };
    struct db_values values = VALUES(db_integer(id));
    TRY(db_select(
        db, "SELECT DISTINCT user_id FROM package_tokens WHERE org_id = $1 AND user_id IS NOT NULL",
        values, token_holders));
    for (size_t index = 0; index < COUNT_OF(statements); index++) {
        TRY(db_change(db, statements[index], values, NULL));
    }
    return NULL;
}

const struct error *org_query_list(struct db *db, const struct principal *principal,
                                   const char *query, struct paging paging, const struct row **orgs,
                                   int64_t *total)
{
    return db_select_page(
        db,
        " FROM organizations o LEFT JOIN org_members m ON m.org_id = o.id AND m.user_id = $1"
        " WHERE (m.id IS NOT NULL OR $2 = 1) AND o.name LIKE $3 ESCAPE '\\'",
        "o.*, m.role", "o.name",
        VALUES(db_integer(principal->owner.user_id), db_integer(principal->is_site_admin),
               db_containing(db->arena, query)),
        paging, orgs, total);
}

const struct error *member_query_of_user(struct db *db, int64_t user_id, const char **site_role,
                                         const struct row **memberships)
{
    const struct row *user = NULL;
    TRY(db_select(db, "SELECT role FROM users WHERE id = $1", VALUES(db_integer(user_id)), &user));
    *site_role = user == NULL ? NULL : row_text(user, "role");
    return db_select(
        db,
        "SELECT org_id, 0 AS team_id, role FROM org_members WHERE user_id = $1 UNION ALL"
        " SELECT m.org_id, t.team_id, m.role FROM org_members m"
        " JOIN team_members t ON t.member_id = m.id WHERE m.user_id = $1",
        VALUES(db_integer(user_id)), memberships);
}

const struct error *member_query_list(struct db *db, int64_t org_id, const struct row **members)
{
    return db_select(db,
                     "SELECT u.username, m.role FROM org_members m JOIN users u ON u.id = m.user_id"
                     " WHERE m.org_id = $1 ORDER BY u.username_key",
                     VALUES(db_integer(org_id)), members);
}

const struct error *member_query_find(struct db *db, int64_t org_id, int64_t user_id,
                                      const struct row **member)
{
    return db_select(db, "SELECT * FROM org_members WHERE org_id = $1 AND user_id = $2",
                     VALUES(db_integer(org_id), db_integer(user_id)), member);
}

const struct error *member_query_count_owners(struct db *db, int64_t org_id, int64_t *count)
{
    return db_number(db, "SELECT count(*) FROM org_members WHERE org_id = $1 AND role = 'owner'",
                     VALUES(db_integer(org_id)), count);
}

const struct error *member_query_set(struct db *db, int64_t org_id, int64_t user_id,
                                     const char *role)
{
    const char *sql = role == NULL
                          ? "DELETE FROM org_members WHERE org_id = $1 AND user_id = $2"
                          : "INSERT INTO org_members (org_id, user_id, role) VALUES ($1, $2, $3)"
                            " ON CONFLICT (org_id, user_id) DO UPDATE SET role = excluded.role";
    return db_change(db, sql, VALUES(db_integer(org_id), db_integer(user_id), db_text(role)), NULL);
}

const struct error *team_query_list(struct db *db, int64_t org_id, const struct row **rows)
{
    return db_select(
        db,
        "SELECT t.name AS team, u.username FROM teams t"
        " LEFT JOIN team_members p ON p.team_id = t.id"
        " LEFT JOIN org_members m ON m.id = p.member_id LEFT JOIN users u ON u.id = m.user_id"
        " WHERE t.org_id = $1 ORDER BY t.name, u.username_key",
        VALUES(db_integer(org_id)), rows);
}

const struct error *team_query_find(struct db *db, int64_t org_id, const char *name, int64_t *id)
{
    return db_number(db, "SELECT id FROM teams WHERE org_id = $1 AND name = lower($2)",
                     VALUES(db_integer(org_id), db_text(name)), id);
}

const struct error *team_query_ensure(struct db *db, int64_t org_id, const char *name)
{
    return db_change(
        db, "INSERT INTO teams (org_id, name) VALUES ($1, lower($2)) ON CONFLICT DO NOTHING",
        VALUES(db_integer(org_id), db_text(name)), NULL);
}

const struct error *team_query_delete(struct db *db, int64_t id)
{
    TRY(db_change(db, "DELETE FROM package_grants WHERE type = 'team' AND subject_id = $1",
                  VALUES(db_integer(id)), NULL));
    return db_change(db, "DELETE FROM teams WHERE id = $1", VALUES(db_integer(id)), NULL);
}

const struct error *team_query_set_member(struct db *db, int64_t id, int64_t member_id,
                                          bool is_member)
{
    const char *sql =
        is_member
            ? "INSERT INTO team_members (team_id, member_id) VALUES ($1, $2) ON CONFLICT DO NOTHING"
            : "DELETE FROM team_members WHERE team_id = $1 AND member_id = $2";
    return db_change(db, sql, VALUES(db_integer(id), db_integer(member_id)), NULL);
}

const struct error *tier_query_find(struct db *db, const char *account, const struct row **tier)
{
    return db_select(db, "SELECT * FROM tiers WHERE account = $1", VALUES(db_text(account)), tier);
}

const struct error *tier_query_save(struct db *db, const char *account, const struct tier *tier)
{
    TRY(db_change(db, "DELETE FROM tiers WHERE account = $1", VALUES(db_text(account)), NULL));
    return db_change(db,
                     "INSERT INTO tiers (account, tier, hourly, daily, concurrent, cdn_url)"
                     " VALUES ($1, $2, $3, $4, $5, $6)",
                     VALUES(db_text(account), db_text(tier->name), db_optional(tier->hourly),
                            db_optional(tier->daily), db_optional(tier->concurrent),
                            db_text(tier->cdn_url)),
                     NULL);
}

const struct error *tier_query_delete(struct db *db, const char *account)
{
    TRY(db_change(db, "DELETE FROM tiers WHERE account = $1", VALUES(db_text(account)), NULL));
    return db_change(db, "DELETE FROM counter_slices WHERE counter LIKE '% ' || $1",
                     VALUES(db_text(account)), NULL);
}

const struct error *tier_query_list(struct db *db, const char *query, struct paging paging,
                                    const struct row **tiers, int64_t *total)
{
    return db_select_page(db,
                          " FROM (SELECT t.*, 'user' AS type, u.username AS name FROM users u"
                          " JOIN tiers t ON t.account = 'user:' || u.id  UNION ALL"
                          " SELECT t.*, 'organization', o.name FROM organizations o"
                          " JOIN tiers t ON t.account = 'org:' || o.id) named"
                          " WHERE lower(name) LIKE $1 ESCAPE '\\'",
                          "*", "name, type", VALUES(db_containing(db->arena, query)), paging, tiers,
                          total);
}
