/* The routes for changing an address: one's own, and as an admin. */
#include "features/accounts/email/email.h"

#include "features/accounts/email/queries.h"
#include "features/accounts/proof/proof.h"
#include "features/accounts/route_parts.h"

static const struct field request_fields[] = {EMAIL_FIELD, PROOF_FIELDS, {0}};
static const struct field admin_fields[] = {EMAIL_FIELD, {0}};

static const struct member state_shape[] = {
    {.name = "current_email"},
    {.name = "pending_email", .is_optional = true},
    {.name = "expires_at", .type = MEMBER_TIME, .is_optional = true},
    {.name = "has_mail", .type = MEMBER_BOOLEAN},
    {0},
};

static const struct member user_shape[] = {USER_MEMBERS, {0}};

static const struct error *show(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    const struct row *change = NULL;
    bool has_mail = false;
    TRY(mail_is_set_up(task, &has_mail));
    TRY(email_query_by_user(task, request->user->id, &change));
    *result = json_build(task->arena, "{s:s, s:b, s:n, s:n}", "current_email", request->user->email,
                         "has_mail", has_mail, "pending_email", "expires_at");
    if (change != NULL) {
        json_set_text(*result, "pending_email", row_text(change, "email"));
        json_set_time(*result, "expires_at", row_integer(change, "expires_at"));
    }
    return NULL;
}

static const struct error *ask(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    bool has_mail = false;
    TRY(mail_is_set_up(task, &has_mail));
    if (!has_mail) {
        return error_new(task->arena, ERROR_CONFLICT, "mail_not_configured",
                         "This site sends no mail, so it cannot confirm a new address. Ask an "
                         "admin to change it for you");
    }
    const struct row *user = NULL;
    TRY(proof_demand(request, &user));
    TRY(email_request_change(task, user, json_get_text(request->fields, "email")));
    return show(request, result);
}

static const struct error *cancel(struct request *request, json_t **result)
{
    (void)result;
    return email_cancel_change(&request->task, request->user->id);
}

static const struct error *show_link(struct request *request, json_t **result)
{
    const char *token = request_parameter(request, "token");
    const struct row *change = NULL;
    TRY(email_find_change(&request->task, token, &change));
    *result = json_build(request->task.arena, "{s:s, s:s, s:s}", "token", token, "username",
                         row_text(change, "username"), "email", row_text(change, "email"));
    return NULL;
}

static const struct error *confirm(struct request *request, json_t **result)
{
    (void)result;
    return email_confirm_change(&request->task, request_parameter(request, "token"));
}

static const struct error *set_for_user(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    const struct row *user = NULL;
    TRY(accounts_find(task, request_parameter(request, "username"), &user));
    TRY(email_set(task, row_integer(user, "id"), json_get_text(request->fields, "email")));
    TRY(accounts_find(task, row_text(user, "username"), &user));
    *result = shape_row(task->arena, user_shape, user);
    return NULL;
}

#define EMAIL_PAGE ACCOUNT_PAGE "/email"
#define LINK_PAGE "/confirm-email/{token}"

const struct route email_routes[] = {
    {.method = GET,
     .path = "/api/auth/email",
     .summary = "The caller's address, and any that waits to be confirmed",
     .access = &access_signed_in,
     .handle = show,
     .response = state_shape,
     .page = {.path = EMAIL_PAGE, .template = "accounts/email/change"}},
    {PASSWORD_FORM, .path = "/api/auth/email",
     .summary = "Have a link mailed to a new address, to confirm it", .access = &access_signed_in,
     .fields = request_fields, .handle = ask, .response = state_shape,
     .page = {.path = EMAIL_PAGE, .flash = "A mail is on its way to the new address."}},
    {.method = DELETE,
     .path = "/api/auth/email",
     .summary = "Withdraw the request for a new address",
     .access = &access_signed_in,
     .handle = cancel,
     .page = {.path = EMAIL_PAGE "/cancel",
              .form = EMAIL_PAGE,
              .flash = "Your address stays as it is."}},
    {.method = GET,
     .summary = "The form that confirms a new address",
     .access = &access_anyone,
     .rate = &rate_auth,
     .handle = show_link,
     .page = {.path = LINK_PAGE, .template = "accounts/email/confirm"}},
    {.method = POST,
     .path = "/api/auth" LINK_PAGE,
     .summary = "Confirm a new address through its link",
     .access = &access_anyone,
     .rate = &rate_auth,
     .handle = confirm,
     .page = {.path = LINK_PAGE, .then = ACCOUNT_PAGE, .flash = "Your email address is changed."}},
    {.method = PUT,
     .path = "/api/admin/users/{username}/email",
     .summary = "Change a user's address at once",
     ADMIN_CALL,
     .needs_recent_check = true,
     .fields = admin_fields,
     .handle = set_for_user,
     .response = user_shape,
     .page = {.path = "/admin/users/{username}/email",
              .form = "/admin/users/{username}",
              .flash = "The address is changed."}},
    {0},
};
