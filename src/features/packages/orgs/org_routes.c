/* The routes for organisations, members and teams. Where the API takes a name in its path, a form
 * sends that name as a field. */
#include "features/packages/route_parts.h"

enum {
    ORGS_PER_PAGE = 25,
    MAX_NAME_LENGTH = 64
};

#define NAME_FIELD(field_name)                                                \
    {                                                                         \
        .name = (field_name), .is_required = true, .maximum = MAX_NAME_LENGTH \
    }
#define ROLE_FIELD                                                                             \
    {                                                                                          \
        .name = "role", .type = FIELD_CHOICE, .choices = ORG_ROLE_CHOICES, .is_required = true \
    }

static const struct field org_fields[] = {NAME_FIELD("name"), {0}};
static const struct field role_fields[] = {ROLE_FIELD, {0}};
static const struct field member_fields[] = {NAME_FIELD("username"), ROLE_FIELD, {0}};
static const struct field team_fields[] = {
    NAME_FIELD("name"),
    {.name = "member", .maximum = MAX_NAME_LENGTH, .help = "A member to put in it."},
    {0}};

static const struct member member_shape[] = {{.name = "username"}, {.name = "role"}, {0}};
static const struct member teammate_shape[] = {{.name = "username"}, {0}};
static const struct member team_shape[] = {
    {.name = "name"}, {.name = "members", .type = MEMBER_ARRAY, .members = teammate_shape}, {0}};

static const struct member org_shape[] = {
    {.name = "id", .type = MEMBER_INTEGER},
    {.name = "name"},
    {.name = "created_at", .type = MEMBER_TIME},
    {.name = "role", .is_optional = true},
    {.name = "tier", .is_optional = true},
    {.name = "can_manage", .type = MEMBER_BOOLEAN, .is_optional = true},
    {.name = "can_invite", .type = MEMBER_BOOLEAN, .is_optional = true},
    {.name = "is_owner", .type = MEMBER_BOOLEAN, .is_optional = true},
    {.name = "package_count", .type = MEMBER_INTEGER, .is_optional = true},
    {.name = "members", .type = MEMBER_ARRAY, .members = member_shape, .is_optional = true},
    {.name = "teams", .type = MEMBER_ARRAY, .members = team_shape, .is_optional = true},
    {0},
};

static const struct member list_shape[] = {PAGE_MEMBERS(org_shape), {0}};

static const struct error *list(struct request *request, json_t **result)
{
    struct paging paging = paging_from(request->fields, ORGS_PER_PAGE);
    struct caller caller;
    const struct row *orgs = NULL;
    int64_t total = 0;
    TRY(caller_of(request, &caller));
    TRY(org_query_list(&request->task.db, caller.principal, json_get_text(request->fields, "q"),
                       paging, &orgs, &total));
    *result = shape_page(request->task.arena, shape_all(request->task.arena, org_shape, orgs),
                         paging, total);
    return NULL;
}

static json_t *gather_teams(struct arena *arena, const struct row *row)
{
    json_t *teams = json_build(arena, "[]");
    for (json_t *team = NULL; row != NULL; row = row->next) {
        if (!string_equals(json_get_text(team, "name"), row_text(row, "team"))) {
            team = json_build(arena, "{s:s, s:[]}", "name", row_text(row, "team"), "members");
            json_array_append(teams, team);
        }
        if (row_text(row, "username") != NULL) {
            json_array_append(json_object_get(team, "members"),
                              shape_row(arena, teammate_shape, row));
        }
    }
    return teams;
}

static const struct error *describe(struct request *request, const char *name, json_t **result)
{
    struct task *task = &request->task;
    struct caller caller;
    const struct row *org = NULL;
    const struct row *members = NULL;
    const struct row *teams = NULL;
    const struct principal *principal = NULL;
    TRY(caller_of(request, &caller));
    TRY(orgs_open(task, caller.principal, name, ORG_VIEWER, &org));
    int64_t id = row_integer(org, "id");
    TRY(member_query_list(&task->db, id, &members));
    int64_t packages = 0;
    TRY(org_query_count_packages(&task->db, id, &packages));
    TRY(team_query_list(&task->db, id, &teams));
    TRY(principal_find(task, (struct owner){.org_id = id}, &principal));
    *result = shape_row(task->arena, org_shape, org);
    json_set_text(*result, "tier", principal->tier.name);
    json_set_boolean(*result, "can_manage", access_role_in(caller.principal, id) >= ORG_ADMIN);
    json_set_boolean(*result, "can_invite", access_role_in(caller.principal, id) == ORG_OWNER);
    json_set_boolean(*result, "is_owner", access_role_in(caller.principal, id) >= ORG_OWNER);
    json_set_integer(*result, "package_count", packages);
    json_object_set(*result, "members", shape_all(task->arena, member_shape, members));
    json_object_set(*result, "teams", gather_teams(task->arena, teams));
    return NULL;
}

static const struct error *show(struct request *request, json_t **result)
{
    TRY(describe(request, request_parameter(request, "org"), result));
    /* Rename `name` to `org`, or the page's forms would show it as the value of their own `name`
     * field. */
    if (request_is_page(request)) {
        json_object_set(*result, "org", json_object_get(*result, "name"));
        json_object_del(*result, "name");
    }
    return NULL;
}

static const struct error *create(struct request *request, json_t **result)
{
    struct caller caller;
    TRY(caller_of(request, &caller));
    TRY(orgs_create(&request->task, caller.principal, json_get_text(request->fields, "name")));
    return describe(request, json_get_text(request->fields, "name"), result);
}

static const struct error *delete_org(struct request *request, json_t **result)
{
    (void)result;
    struct caller caller;
    TRY(caller_of(request, &caller));
    return orgs_delete(&request->task, caller.principal, request_parameter(request, "org"));
}

static const char *parameter_or_field(const struct request *request, const char *parameter,
                                      const char *field)
{
    const char *value = request_parameter(request, parameter);
    return *value != '\0' ? value : json_get_text(request->fields, field);
}

/* Adds, changes or removes a member. The route that removes one has no `role` field. */
static const struct error *set_member(struct request *request, json_t **result)
{
    struct arena *arena = request->task.arena;
    const char *username = text_of(parameter_or_field(request, "username", "username")).bytes;
    const char *role = json_get_text(request->fields, "role");
    struct caller caller;
    TRY(caller_of(request, &caller));
    TRY(orgs_set_member(&request->task, caller.principal, request_parameter(request, "org"),
                        username, access_choice(arena, ORG_ROLE_CHOICES, role)));
    *result =
        role == NULL ? NULL : json_build(arena, "{s:s, s:s}", "username", username, "role", role);
    return NULL;
}

static const struct error *change_team(struct request *request, json_t **result)
{
    struct team_change change = {
        .org = request_parameter(request, "org"),
        .team = text_of(parameter_or_field(request, "team", "name")).bytes,
        .username = parameter_or_field(request, "username", "member"),
        .is_removal = request->route->method == DELETE,
    };
    struct caller caller;
    /* An unreadable username must not turn the removal of a member into the deletion of the
     * team. */
    if (change.username == NULL &&
        strings_have(request->match.mount->parameter_names, "username")) {
        change.username = "";
    }
    TRY(caller_of(request, &caller));
    TRY(orgs_change_team(&request->task, caller.principal, &change));
    return describe(request, change.org, result);
}

#define ORGS_PAGE "/settings/orgs"
#define ORG_PAGE ORGS_PAGE "/{org}"
#define ORG_PATH "/api/orgs/{org}"
#define TEAM_CALL .access = &access_signed_in, .handle = change_team, .response = org_shape

const struct route org_routes[] = {
    {.method = GET,
     .path = "/api/orgs",
     .summary = "List the caller's organisations; for an admin, all",
     .access = &access_signed_in,
     .fields = search_fields,
     .handle = list,
     .response = list_shape,
     .page = {.path = ORGS_PAGE, .template = "packages/orgs"}},
    {.method = POST,
     .path = "/api/orgs",
     .summary = "Create an organisation, and become its owner",
     STAFF_CALL,
     .fields = org_fields,
     .handle = create,
     .status = STATUS_CREATED,
     .response = org_shape,
     .page = {.path = ORGS_PAGE,
              .then = ORGS_PAGE "/{name}",
              .flash = "The organisation is created."}},
    {.method = GET,
     .path = ORG_PATH,
     .summary = "Read an organisation with its members and teams",
     .access = &access_signed_in,
     .handle = show,
     .response = org_shape,
     .page = {.path = ORG_PAGE, .template = "packages/org"}},
    {.method = DELETE,
     .path = ORG_PATH,
     .summary = "Delete an organisation that has no packages",
     .access = &access_signed_in,
     .handle = delete_org,
     .page = {.path = ORG_PAGE "/delete",
              .form = ORG_PAGE,
              .then = ORGS_PAGE,
              .flash = "The organisation is deleted."}},
    {.method = PUT,
     .path = ORG_PATH "/members/{username}",
     .summary = "Add a member, or change their role",
     .access = &access_signed_in,
     .needs_recent_check = true,
     .fields = role_fields,
     .handle = set_member,
     .response = member_shape},
    {.method = POST,
     .summary = "The form for the same",
     .access = &access_signed_in,
     .needs_recent_check = true,
     .fields = member_fields,
     .handle = set_member,
     .page = {.path = ORG_PAGE "/members", .form = ORG_PAGE, .flash = "The member is saved."}},
    {.method = DELETE,
     .path = ORG_PATH "/members/{username}",
     .summary = "Remove a member, or leave",
     .access = &access_signed_in,
     .handle = set_member,
     .page = {.path = ORG_PAGE "/members/{username}/remove",
              .form = ORG_PAGE,
              .then = ORGS_PAGE,
              .flash = "The member is removed."}},
    {.method = POST,
     .path = ORG_PATH "/teams",
     .summary = "Create a team, or add to one",
     TEAM_CALL,
     .fields = team_fields,
     .status = STATUS_CREATED,
     .page = {.path = ORG_PAGE "/teams", .form = ORG_PAGE, .flash = "The team is saved."}},
    {.method = PUT, .path = ORG_PATH "/teams/{team}", .summary = "Create a team", TEAM_CALL},
    {.method = DELETE,
     .path = ORG_PATH "/teams/{team}",
     .summary = "Delete a team and its grants",
     TEAM_CALL,
     .page = {.path = ORG_PAGE "/teams/{team}/delete",
              .form = ORG_PAGE,
              .flash = "The team is deleted."}},
    {.method = PUT,
     .path = ORG_PATH "/teams/{team}/members/{username}",
     .summary = "Put a member in a team, which is created if need be",
     TEAM_CALL},
    {.method = DELETE,
     .path = ORG_PATH "/teams/{team}/members/{username}",
     .summary = "Take a member out of a team",
     TEAM_CALL,
     .page = {.path = ORG_PAGE "/teams/{team}/members/{username}/remove",
              .form = ORG_PAGE,
              .flash = "The member has left the team."}},
    {0},
};
