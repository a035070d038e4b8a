/* What admins do with other people's accounts. */
#include "features/accounts/route_parts.h"

enum {
    USERS_PER_PAGE = 25
};

#define ROLE_FIELD                                                    \
    {                                                                 \
        .name = "role", .type = FIELD_CHOICE, .choices = ROLE_CHOICES \
    }

static const struct field change_fields[] = {
    ROLE_FIELD, {.name = "is_disabled", .type = FIELD_BOOLEAN}, DISPLAY_NAME_FIELD, {0}};

static const struct field create_fields[] = {
    ACCOUNT_FIELDS,
    ROLE_FIELD,
    {.name = "password",
     .type = FIELD_SECRET,
     .help = "Without one, the reply has a link to choose it."},
    {0},
};

static const struct member user_shape[] = {
    USER_MEMBERS,
    {.name = "is_disabled", .type = MEMBER_BOOLEAN},
    {.name = "locked_until", .type = MEMBER_TIME, .is_optional = true},
    {.name = "reset_url", .is_optional = true},
    {.name = "reset_expires_at", .type = MEMBER_TIME, .is_optional = true},
    {0},
};

static const struct member list_shape[] = {PAGE_MEMBERS(user_shape), {0}};

static json_t *describe(struct task *task, const struct row *user)
{
    json_t *object = shape_row(task->arena, user_shape, user);
    if (row_integer(user, "locked_until") <= task->now) {
        json_set_time(object, "locked_until", 0);
    }
    return object;
}

static const struct error *describe_with_link(struct task *task, const struct row *user,
                                              json_t **result)
{
    struct reset_link link;
    TRY(accounts_issue_reset(task, user, &link));
    *result = describe(task, user);
    json_set_text(*result, "reset_url", link.url);
    json_set_time(*result, "reset_expires_at", link.expires_at);
    return NULL;
}

static const struct error *list(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct user_filter filter = {
        .query = json_get_text(request->fields, "q"),
        .paging = paging_from(request->fields, USERS_PER_PAGE),
    };
    const struct row *users = NULL;
    int64_t total = 0;
    TRY(accounts_list(task, &filter, &users, &total));
    *result = shape_page(task->arena, shape_rows(task, users, describe), filter.paging, total);
    return NULL;
}

static const struct error *create(struct request *request, json_t **result)
{
    struct new_account account = account_of(request);
    account.role = role_from_name(json_get_text(request->fields, "role"));
    const struct row *user = NULL;
    TRY(accounts_create(&request->task, &account, &user));
    *result = describe(&request->task, user);
    return account.password != NULL ? NULL : describe_with_link(&request->task, user, result);
}

static const struct error *find_in_path(struct request *request, const struct row **user)
{
    return accounts_find(&request->task, request_parameter(request, "username"), user);
}

static const struct error *show(struct request *request, json_t **result)
{
    const struct row *user = NULL;
    TRY(find_in_path(request, &user));
    *result = describe(&request->task, user);
    return NULL;
}

static const struct error *change(struct request *request, json_t **result)
{
    const json_t *fields = request->fields;
    enum role role = role_from_name(json_get_text(fields, "role"));
    bool is_disabled = json_get_boolean(fields, "is_disabled");
    const struct row *user = NULL;
    TRY(find_in_path(request, &user));
    TRY(users_change(&request->task, json_object_get(fields, "role") != NULL ? &role : NULL,
                     json_object_get(fields, "is_disabled") != NULL ? &is_disabled : NULL, &user));
    TRY(users_set_display_name(&request->task, row_integer(user, "id"),
                               json_get_text(fields, "display_name"), &user));
    *result = describe(&request->task, user);
    return NULL;
}

static const struct error *unlock(struct request *request, json_t **result)
{
    const struct row *user = NULL;
    bool was_locked = false;
    TRY(find_in_path(request, &user));
    TRY(accounts_unlock(&request->task, user, &was_locked));
    return show(request, result);
}

static const struct error *issue_reset(struct request *request, json_t **result)
{
    const struct row *user = NULL;
    TRY(find_in_path(request, &user));
    return describe_with_link(&request->task, user, result);
}

/* An admin's own factor is turned off under Account, which always asks for proof. */
static const struct error *reset_totp(struct request *request, json_t **result)
{
    const struct row *user = NULL;
    TRY(find_in_path(request, &user));
    if (row_integer(user, "id") == request->user->id) {
        return error_new(request->task.arena, ERROR_CONFLICT, "own_account",
                         "Turn your own two-factor authentication off under Account");
    }
    TRY(accounts_reset_totp(&request->task, user));
    return show(request, result);
}

#define USER_PAGE "/admin/users/{username}"

const struct route user_routes[] = {
    {.method = GET,
     .path = "/api/admin/users",
     .summary = "List users",
     ADMIN_CALL,
     .fields = search_fields,
     .handle = list,
     .response = list_shape,
     .page = {.path = "/admin/users", .template = "accounts/users"}},
    {.method = POST,
     .path = "/api/admin/users",
     .summary = "Create a user",
     ADMIN_CALL,
     .needs_recent_check = true,
     .pool = POOL_PASSWORD,
     .fields = create_fields,
     .handle = create,
     .status = STATUS_CREATED,
     .response = user_shape,
     .page = {.path = "/admin/users", .template = "accounts/user_link"}},
    {.method = GET,
     .path = "/api/admin/users/{username}",
     .summary = "Read a user, by name or id",
     ADMIN_CALL,
     .handle = show,
     .response = user_shape,
     .page = {.path = USER_PAGE, .template = "accounts/user"}},
    {.method = PATCH,
     .path = "/api/admin/users/{username}",
     .summary = "Change a user's role or display name, or disable them",
     ADMIN_CALL,
     .needs_recent_check = true,
     .fields = change_fields,
     .handle = change,
     .response = user_shape,
     .page = {.path = USER_PAGE, .flash = "The account is updated."}},
    {.method = POST,
     .path = "/api/admin/users/{username}/unlock",
     .summary = "Lift a user's lockout",
     ADMIN_CALL,
     .needs_recent_check = true,
     .handle = unlock,
     .response = user_shape,
     .page = {.path = USER_PAGE "/unlock", .form = USER_PAGE, .flash = "The account is unlocked."}},
    {.method = DELETE,
     .path = "/api/admin/users/{username}/totp",
     .summary = "Remove a user's second factor, and end their sessions",
     ADMIN_CALL,
     .needs_recent_check = true,
     .handle = reset_totp,
     .response = user_shape,
     .page = {.path = USER_PAGE "/totp",
              .form = USER_PAGE,
              .flash = "Two-factor authentication is removed."}},
    {.method = POST,
     .path = "/api/admin/users/{username}/reset-link",
     .summary = "Issue a reset link",
     ADMIN_CALL,
     .needs_recent_check = true,
     .handle = issue_reset,
     .status = STATUS_CREATED,
     .response = user_shape,
     .page = {.path = USER_PAGE "/reset-link",
              .form = USER_PAGE,
              .template = "accounts/user_link"}},
    {0},
};
