/* A package's settings, its owner and its grants. */
#include "features/packages/rules.h"

#include "audit/audit.h"
#include "features/accounts/accounts.h"
#include "features/packages/catalogue/catalogue_queries.h"

static const struct error *find_user(struct task *task, const char *name, int64_t *id)
{
    const struct row *user = NULL;
    const struct error *error = accounts_find_by_name(task, name, &user);
    *id = user == NULL ? 0 : row_integer(user, "id");
    return error != NULL && error->kind == ERROR_NOT_FOUND ? NULL : error;
}

static const struct error *find_org(struct task *task, const char *name, int64_t *id)
{
    const struct row *org = NULL;
    TRY(org_query_by_name(&task->db, name, &org));
    *id = org == NULL ? 0 : row_integer(org, "id");
    return NULL;
}

const struct error *sharing_find_owner(struct task *task, const char *field, const char *name,
                                       struct owner *owner)
{
    struct text rest = text_of(name);
    bool is_user = text_take_prefix_caseless(&rest, "user:");
    bool is_org = !is_user && (text_take_prefix_caseless(&rest, "org:") ||
                               text_take_prefix_caseless(&rest, "organization:"));
    *owner = (struct owner){0};
    if (!is_org) {
        TRY(find_user(task, rest.bytes, &owner->user_id));
    }
    if (!is_user) {
        TRY(find_org(task, rest.bytes, &owner->org_id));
    }
    if (owner->user_id != 0 && owner->org_id != 0) {
        return error_in_field(task->arena, field,
                              "is both a user and an organisation; write user:%s or org:%s", name,
                              name);
    }
    return owner->user_id != 0 || owner->org_id != 0
               ? NULL
               : error_in_field(task->arena, field, "names no user or organisation");
}

static const struct error *read_roles(struct arena *arena, const json_t *fields, const char *field,
                                      const char **roles)
{
    if (json_object_get(fields, field) == NULL) {
        return NULL;
    }
    struct strings names = json_to_strings(arena, json_object_get(fields, field));
    for (size_t index = 0; index < names.count; index++) {
        if (access_choice(arena, ORG_ROLE_CHOICES, names.items[index]) == 0) {
            return error_in_field(arena, field, "may have only: " ORG_ROLE_CHOICES);
        }
    }
    *roles = text_copy_lower(arena, text_of(strings_join(arena, names, ",")));
    return NULL;
}

/* Resolves a package's new owner. The caller must have admin permission under the new owner as well
 * as the old one. */
static const struct error *transfer(struct task *task, const struct caller *caller,
                                    const struct package *package, const char *name,
                                    struct owner *owner)
{
    TRY(sharing_find_owner(task, "owner", name, owner));
    struct package moved = {.name = package->name, .owner = *owner};
    bool is_same =
        owner->user_id == package->owner.user_id && owner->org_id == package->owner.org_id;
    if (!is_same && !access_permits(caller, &moved, PERMISSION_ADMIN)) {
        return gate_forbidden(
            task, caller, package->name, PERMISSION_ADMIN,
            "A package can go only to yourself, or to an organisation that you manage");
    }
    return owner->org_id == 0 ? NULL : orgs_lock(task, owner->org_id);
}

static const struct error *change(struct task *task, const struct caller *caller,
                                  const struct package *package, const json_t *fields)
{
    const struct row *row = NULL;
    TRY(db_lock(&task->db, package->topic));
    TRY(package_read_row(task, package, &row));
    const json_t *discontinued = json_object_get(fields, "discontinued");
    struct package_options settings = {
        .owner = owner_from_row(row),
        .visibility = row_text_changed(row, "visibility", json_get_text(fields, "visibility")),
        .read_roles = row_text(row, "read_roles"),
        .write_roles = row_text(row, "write_roles"),
        .is_discontinued = discontinued != NULL ? json_is_true(discontinued)
                                                : row_integer(row, "discontinued") != 0,
        .replaced_by = row_text_changed(row, "replaced_by", json_get_text(fields, "replaced_by")),
    };
    TRY(read_roles(task->arena, fields, "read_roles", &settings.read_roles));
    TRY(read_roles(task->arena, fields, "write_roles", &settings.write_roles));
    if (settings.replaced_by != NULL && !package_name_is_valid(task->arena, settings.replaced_by)) {
        return error_in_field(task->arena, "replaced_by", "must be the name of a package");
    }
    if (json_get_text(fields, "owner") != NULL) {
        TRY(transfer(task, caller, package, json_get_text(fields, "owner"), &settings.owner));
    }
    int64_t id = package->id;
    TRY(package_query_save(task, package->name, &settings, &id));
    TRY(catalogue_query_update_audiences(&task->db, package->name));
    TRY(package_invalidate(task, package->name));
    return audit_record_action(task, "package_changed", package->topic,
                               json_keep(task->arena, json_deep_copy(fields)));
}

const struct error *sharing_change(struct task *task, const struct caller *caller,
                                   const struct package *package, const json_t *fields)
{
    return IN_TRANSACTION(&task->db, change(task, caller, package, fields));
}

/* Finds a team by "org/team", or by its bare name in the package's own organisation. */
static const struct error *find_team(struct task *task, const struct package *package,
                                     const char *name, int64_t *id)
{
    struct text org = text_of(name);
    struct text team = text_cut_last(&org, '/');
    int64_t org_id = package->owner.org_id;
    if (org.length > 0) {
        TRY(find_org(task, text_copy(task->arena, org), &org_id));
    }
    return team_query_find(&task->db, org_id, team.bytes, id);
}

static const struct error *find_subject(struct task *task, const struct package *package,
                                        const char *name, struct package_grant *grant)
{
    if (grant->type == GRANTEE_PUBLIC) {
        return grant->permission > PERMISSION_READ
                   ? error_in_field(task->arena, "permission", "can only be read for the public")
                   : NULL;
    }
    if (name == NULL) {
        return error_in_field(task->arena, "subject", "is required");
    }
    if (grant->type == GRANTEE_TEAM) {
        TRY(find_team(task, package, name, &grant->subject_id));
    } else if (grant->type == GRANTEE_USER) {
        TRY(find_user(task, name, &grant->subject_id));
    } else {
        TRY(find_org(task, name, &grant->subject_id));
    }
    return grant->subject_id != 0
               ? NULL
               : error_in_field(task->arena, "subject", "names no %s",
                                access_choice_name(task->arena, GRANTEE_CHOICES, grant->type));
}

static const struct error *store_grant(struct task *task, const struct package *package,
                                       const char *subject, struct package_grant grant)
{
    TRY(db_lock(&task->db, package->topic));
    TRY(find_subject(task, package, subject, &grant));
    int64_t changed = 1;
    if (grant.permission == PERMISSION_NONE) {
        TRY(grant_query_delete(&task->db, package->id, &grant, &changed));
    } else {
        TRY(grant_query_save(&task->db, package->id, &grant));
    }
    if (changed == 0) {
        return error_new(task->arena, ERROR_NOT_FOUND, "not_found",
                         "The package has no such grant");
    }
    TRY(catalogue_query_update_audiences(&task->db, package->name));
    TRY(package_invalidate(task, package->name));
    json_t *metadata = json_build(
        task->arena, "{s:s, s:s?, s:s?}", "type",
        access_choice_name(task->arena, GRANTEE_CHOICES, grant.type), "subject", subject,
        "permission", access_choice_name(task->arena, PERMISSION_CHOICES, grant.permission));
    return audit_record_action(task, "grant_changed", package->topic, metadata);
}

const struct error *sharing_grant(struct task *task, const struct package *package,
                                  enum grantee type, const char *subject,
                                  enum permission permission)
{
    struct package_grant grant = {.type = type, .permission = permission};
    return IN_TRANSACTION(&task->db, store_grant(task, package, subject, grant));
}
