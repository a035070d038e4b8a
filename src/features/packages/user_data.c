#include "features/packages/user_data.h"

#include "features/packages/rules.h"

#define CREATED_AT                                \
    {                                             \
        .name = "created_at", .type = MEMBER_TIME \
    }
#define REVOKED_AT                                \
    {                                             \
        .name = "revoked_at", .type = MEMBER_TIME \
    }
#define SCOPES                                \
    {                                         \
        .name = "scopes", .type = MEMBER_LIST \
    }

static const struct member membership_shape[] = {{.name = "organization"}, {.name = "role"}, {0}};
static const struct member team_shape[] = {{.name = "organization"}, {.name = "team"}, {0}};
static const struct member grant_shape[] = {{.name = "package"}, {.name = "permission"}, {0}};
static const struct member package_shape[] = {
    {.name = "name"}, {.name = "visibility"}, CREATED_AT, {0}};
static const struct member client_shape[] = {{.name = "name"}, SCOPES, CREATED_AT, REVOKED_AT, {0}};

static const struct member token_shape[] = {
    {.name = "name"},
    {.name = "kind"},
    SCOPES,
    {.name = "packages", .type = MEMBER_LIST},
    CREATED_AT,
    {.name = "expires_at", .type = MEMBER_TIME},
    REVOKED_AT,
    {.name = "use_count", .type = MEMBER_INTEGER},
    {.name = "last_used_at", .type = MEMBER_TIME},
    {.name = "last_used_ip"},
    {0},
};

static const struct member version_shape[] = {
    {.name = "package"},
    {.name = "version"},
    {.name = "published_at", .type = MEMBER_TIME},
    {.name = "retracted", .type = MEMBER_BOOLEAN},
    {0},
};

static const struct user_data_list lists[] = {
    {"memberships",
     "SELECT m.id, m.role, o.name AS organization FROM org_members m"
     " JOIN organizations o ON o.id = m.org_id"
     " WHERE m.user_id = $1 AND m.id > $2 ORDER BY m.id LIMIT $3",
     membership_shape},
    {"teams",
     "SELECT p.id, t.name AS team, o.name AS organization FROM org_members m"
     " JOIN team_members p ON p.member_id = m.id JOIN teams t ON t.id = p.team_id"
     " JOIN organizations o ON o.id = m.org_id"
     " WHERE m.user_id = $1 AND p.id > $2 ORDER BY p.id LIMIT $3",
     team_shape},
    {"package_grants",
     "SELECT g.id, g.permission, p.name AS package FROM package_grants g"
     " JOIN packages p ON p.id = g.package_id"
     " WHERE g.type = 'user' AND g.subject_id = $1 AND g.id > $2 ORDER BY g.id LIMIT $3",
     grant_shape},
    {"tokens", "SELECT * FROM package_tokens WHERE user_id = $1 AND id > $2 ORDER BY id LIMIT $3",
     token_shape},
    {"oauth_clients",
     "SELECT * FROM oauth_clients WHERE user_id = $1 AND id > $2 ORDER BY id LIMIT $3",
     client_shape},
    {"packages", "SELECT * FROM packages WHERE user_id = $1 AND id > $2 ORDER BY id LIMIT $3",
     package_shape},
    {"published_versions",
     "SELECT v.id, v.version, v.published_at, v.retracted, p.name AS package"
     " FROM package_versions v JOIN packages p ON p.id = v.package_id"
     " WHERE v.publisher_id = $1 AND v.id > $2 ORDER BY v.id LIMIT $3",
     version_shape},
    {0},
};

/* Gives the organisations that have no owner but this user. */
static const struct error *list_owned_alone(struct db *db, int64_t user_id, const struct row **orgs)
{
    return db_select(
        db,
        "SELECT o.id, o.name,"
        " (SELECT 1 FROM packages WHERE org_id = o.id LIMIT 1) AS has_packages,"
        " (SELECT 1 FROM org_members WHERE org_id = o.id AND id <> m.id LIMIT 1) AS has_others"
        " FROM org_members m JOIN organizations o ON o.id = m.org_id"
        " WHERE m.user_id = $1 AND m.role = 'owner' AND NOT EXISTS (SELECT 1 FROM org_members"
        "  WHERE org_id = o.id AND role = 'owner' AND id <> m.id) ORDER BY o.name",
        VALUES(db_integer(user_id)), orgs);
}

/* Says why the organisation cannot go with its only owner, or gives NULL if it can. */
static const char *obstacle_of(struct arena *arena, const struct row *org)
{
    bool has_packages = row_integer(org, "has_packages") != 0;
    if (!has_packages && row_integer(org, "has_others") == 0) {
        return NULL;
    }
    return arena_format(arena,
                        "This account is the only owner of the organisation %s, which has %s. "
                        "First make someone else an owner, or %s",
                        row_text(org, "name"), has_packages ? "packages" : "other members",
                        has_packages ? "transfer its packages" : "delete the organisation");
}

static const struct error *preview(struct task *task, int64_t user_id,
                                   struct deletion_preview *preview)
{
    struct arena *arena = task->arena;
    const struct row *held = NULL;
    TRY(db_select(
        &task->db,
        "SELECT coalesce((SELECT 1 FROM org_members WHERE user_id = $1 LIMIT 1),"
        "  (SELECT 1 FROM package_tokens WHERE user_id = $1 LIMIT 1),"
        "  (SELECT 1 FROM package_grants WHERE type = 'user' AND subject_id = $1 LIMIT 1))"
        " AS has_access, (SELECT 1 FROM packages WHERE user_id = $1 LIMIT 1) AS has_packages,"
        " (SELECT 1 FROM package_versions WHERE publisher_id = $1 LIMIT 1) AS has_versions",
        VALUES(db_integer(user_id)), &held));
    if (row_integer(held, "has_access") != 0) {
        strings_add(arena, &preview->removed,
                    "Package tokens, memberships of organisations and access to private packages.");
    }
    if (row_integer(held, "has_versions") != 0) {
        strings_add(arena, &preview->kept, "Published versions stay, since others depend on them.");
    }
    if (row_integer(held, "has_packages") != 0) {
        strings_add(
            arena, &preview->kept,
            "The packages that the account owns stay. The site's admins can transfer them.");
    }
    const struct row *org = NULL;
    TRY(list_owned_alone(&task->db, user_id, &org));
    for (; org != NULL; org = org->next) {
        const char *obstacle = obstacle_of(arena, org);
        if (obstacle != NULL) {
            strings_add(arena, &preview->obstacles, arena_format(arena, "%s.", obstacle));
        } else {
            strings_add(
                arena, &preview->removed,
                arena_format(arena,
                             "The organisation %s, which has no packages and no other member.",
                             row_text(org, "name")));
        }
    }
    return NULL;
}

/* Each organisation is locked before its owners are counted, so two owners cannot both go. */
static const struct error *release(struct task *task, const struct user *user)
{
    struct db_values values = VALUES(db_integer(user->id));
    const struct row *org = NULL;
    TRY(db_select(&task->db, "SELECT org_id FROM org_members WHERE user_id = $1 ORDER BY org_id",
                  values, &org));
    for (; org != NULL; org = org->next) {
        TRY(db_lock(&task->db, owner_topic(task->arena,
                                           (struct owner){.org_id = row_integer(org, "org_id")})));
    }
    TRY(list_owned_alone(&task->db, user->id, &org));
    for (; org != NULL; org = org->next) {
        const char *obstacle = obstacle_of(task->arena, org);
        if (obstacle != NULL) {
            return error_new(task->arena, ERROR_CONFLICT, "last_owner", "%s", obstacle);
        }
        TRY(orgs_remove(task, org));
    }
    TRY(db_change(&task->db, "DELETE FROM org_members WHERE user_id = $1", values, NULL));
    TRY(tier_query_delete(&task->db, user_topic(task->arena, user->id)));
    return db_invalidate(&task->db, MEMBERSHIPS_TOPIC);
}

static const struct erasure erasures[] = {
    {.sql = DELETE_BATCH("package_tokens", "user_id = $1")},
    {.sql = DELETE_BATCH("oauth_clients", "user_id = $1")},
    {DELETE_BATCH("package_grants", "type = 'user' AND subject_id = $1"), PACKAGES_TOPIC},
    {.sql = DELETE_BATCH("package_audiences",
                         "audience = 'user:' || $1"
                         " AND name NOT IN (SELECT name FROM packages WHERE user_id = $1)")},
    {0},
};

const struct user_data package_user_data = {
    .lists = lists, .preview = preview, .release = release, .erasures = erasures};
