/* The routes for resetting a forgotten password. */
#include "features/accounts/route_parts.h"

#include "features/mail.h"

static const struct field forgot_fields[] = {
    {.name = "email", .type = FIELD_EMAIL, .is_required = true}, {0}};
static const struct field reset_fields[] = {SECRET("new_password"), {0}};

static const struct error *check_mail(struct request *request, json_t **result)
{
    (void)result;
    bool has_mail = false;
    TRY(mail_is_set_up(&request->task, &has_mail));
    if (!has_mail) {
        return error_new(request->task.arena, ERROR_NOT_FOUND, "mail_not_configured",
                         "This site sends no mail. Ask an admin for a reset link");
    }
    return NULL;
}

static const struct error *ask_for_reset(struct request *request, json_t **result)
{
    TRY(check_mail(request, result));
    return password_request_reset(&request->task, json_get_text(request->fields, "email"));
}

static const struct error *check_reset(struct request *request, json_t **result)
{
    const char *token = request_parameter(request, "token");
    const struct row *user = NULL;
    TRY(password_find_reset(&request->task, token, &user));
    *result = json_build(request->task.arena, "{s:s, s:s}", "token", token, "username",
                         row_text(user, "username"));
    return NULL;
}

static const struct error *reset_password(struct request *request, json_t **result)
{
    (void)result;
    struct task *task = &request->task;
    const struct row *row = NULL;
    TRY(password_find_reset(task, request_parameter(request, "token"), &row));
    struct user user = user_from_row(task->arena, row);
    user_set_as_actor(task, &user);
    return accounts_reset_password(task, row, json_get_text(request->fields, "new_password"));
}

const struct route reset_routes[] = {
    {.method = GET,
     .summary = "The form for a forgotten password",
     .access = &access_anyone,
     .handle = check_mail,
     .page = {.path = "/forgot-password", .template = "accounts/forgot"}},
    {.method = POST,
     .path = "/api/auth/forgot-password",
     .summary = "Have a reset link mailed",
     .access = &access_anyone,
     .rate = &rate_auth,
     .fields = forgot_fields,
     .handle = ask_for_reset,
     .page = {.path = "/forgot-password",
              .flash = "If that address has an account, a link is on its way."}},
    {.method = GET,
     .summary = "The form of a reset link",
     .access = &access_anyone,
     .rate = &rate_auth,
     .handle = check_reset,
     .page = {.path = "/reset/{token}", .template = "accounts/reset"}},
    {PASSWORD_FORM, .path = "/api/auth/reset/{token}",
     .summary = "Choose a password through a reset link", .access = &access_anyone,
     .fields = reset_fields, .handle = reset_password,
     .page = {.path = "/reset/{token}",
              .then = LOGIN_PAGE,
              .flash = "Your password is set. Sign in with it."}},
    {0},
};
