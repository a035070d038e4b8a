/* Getting an account, signing in and out, and changing one's password. */
#include "features/accounts/route_parts.h"

#include "base/log.h"
#include "features/accounts/totp/ticket.h"
#include "features/accounts/totp/totp.h"
#include "features/mail.h"
#include "features/site/site.h"
#include "guard/csrf.h"
#include "guard/session_guard.h"

enum {
    MAX_LOGIN_NAME_LENGTH = 254
};

/* The fields that say where a browser goes after signing in. `next` is a path. If the user was
 * submitting a form to that path, `kept` holds its input. */
#define RETURN_FIELDS                                                                       \
    {.name = "next", .is_for_pages = true, .help = "For pages only."},                      \
    {                                                                                       \
        .name = "kept", .type = FIELD_TEXT, .is_for_pages = true, .help = "For pages only." \
    }

static const struct field return_fields[] = {RETURN_FIELDS, {0}};
static const struct field register_fields[] = {
    ACCOUNT_FIELDS, SECRET("password"), RETURN_FIELDS, {0}};
static const struct field setup_fields[] = {
    ACCOUNT_FIELDS,
    SECRET("password"),
    SITE_SET_UP_FIELDS,
    {.name = "sample_content", .type = FIELD_BOOLEAN},
    {0},
};
static const struct field refresh_fields[] = {SECRET("refresh_token"), {0}};
static const struct field password_fields[] = {
    SECRET("current_password"), SECRET("new_password"), {0}};

static const struct field login_fields[] = {
    {.name = "username",
     .is_required = true,
     .maximum = MAX_LOGIN_NAME_LENGTH,
     .help = "Or the email."},
    SECRET("password"),
    {CODE_FIELD("otp"),
     .help = "For an account with a second factor: a code from its app, or a recovery code."},
    RETURN_FIELDS,
    {0},
};

static const struct field second_step_fields[] = {
    {.name = "ticket"}, {CODE_FIELD("otp"), .is_required = true}, RETURN_FIELDS, {0}};

static const struct error ticket_expired = {
    .kind = ERROR_UNAUTHENTICATED,
    .code = "login_expired",
    .message = "This sign-in has expired. Enter your password again",
};

static const struct member user_shape[] = {USER_MEMBERS, {0}};
static const struct member setup_shape[] = {USER_MEMBERS,
                                            {.name = "sample_slug", .is_optional = true},
                                            {.name = "sample_code", .is_optional = true},
                                            {0}};
static const struct member csrf_shape[] = {{.name = "csrf_token"}, {0}};

static const struct member tokens_shape[] = {
    {.name = "access_token"},
    {.name = "refresh_token"},
    {.name = "token_type"},
    {.name = "expires_in", .type = MEMBER_INTEGER},
    {.name = "password_expired", .type = MEMBER_BOOLEAN},
    {.name = "totp_enrolment_required", .type = MEMBER_BOOLEAN, .is_optional = true},
    {0},
};

static json_t *tokens_of(struct task *task, const struct credentials *credentials)
{
    const struct session *session = credentials->session;
    json_t *tokens =
        json_build(task->arena, "{s:s, s:s, s:s}", "access_token", credentials->access_token,
                   "refresh_token", credentials->secret, "token_type", "Bearer");
    json_set_integer(tokens, "expires_in", (session->expires_at - task->now) / SECOND);
    json_set_boolean(tokens, "password_expired", session->must_change_password);
    if (session->must_enrol) {
        json_set_boolean(tokens, "totp_enrolment_required", true);
    }
    return tokens;
}

/* A browser holds only one session, so signing in ends the session that the request came with. */
static const struct error *hand_over_session(struct request *request,
                                             const struct credentials *credentials)
{
    const struct session *former = request->session;
    session_guard_sign_in(request, credentials);
    if (former == NULL || !former->is_cookie) {
        return NULL;
    }
    return sessions_end(&request->task, former->user.id, former->id, "the browser signed in again",
                        NULL);
}

const struct error *accounts_sign_in_browser(struct request *request, const struct row *user)
{
    struct credentials credentials;
    TRY(login_open_session(&request->task, user, true, &credentials));
    return hand_over_session(request, &credentials);
}

static const struct error *respond_with_new_user(struct request *request, const struct row *user,
                                                 json_t **result)
{
    *result = shape_row(request->task.arena, user_shape, user);
    return request_is_page(request) ? accounts_sign_in_browser(request, user) : NULL;
}

static const struct error *check_setup(struct request *request, json_t **result)
{
    const char *token = request_parameter(request, "token");
    TRY(users_check_setup(&request->task, token));
    *result = json_build(request->task.arena, "{s:s, s:b}", "token", token, "is_name_fixed",
                         settings_is_set(request->task.settings, "site_name"));
    return NULL;
}

static const struct error *add_samples(struct request *request, json_t *result)
{
    for (const struct feature *const *feature = request->task.services->features; *feature != NULL;
         feature++) {
        if ((*feature)->add_samples != NULL) {
            TRY((*feature)->add_samples(&request->task, result));
        }
    }
    return NULL;
}

static const struct error *set_up(struct request *request, json_t **result)
{
    struct new_account account = account_of(request);
    const struct row *user = NULL;
    TRY(users_set_up(&request->task, request_parameter(request, "token"), &account, request->fields,
                     &user));
    TRY(respond_with_new_user(request, user, result));
    /* The admin already exists and the set-up link is used up, so a failure to add the samples is
     * only logged. */
    const struct error *error =
        json_get_boolean(request->fields, "sample_content") ? add_samples(request, *result) : NULL;
    if (error != NULL) {
        log_error("cannot add the samples: %s", error_explain(error));
    }
    return NULL;
}

static const struct error *check_registration(struct request *request, json_t **result)
{
    (void)result;
    return users_check_registration(&request->task);
}

static const struct error *register_member(struct request *request, json_t **result)
{
    struct new_account account = account_of(request);
    const struct row *user = NULL;
    TRY(users_register(&request->task, &account, &user));
    return respond_with_new_user(request, user, result);
}

static const struct error *show_login(struct request *request, json_t **result)
{
    const char *setup_url = NULL;
    TRY(accounts_setup_url(&request->task, &setup_url));
    bool has_mail = false;
    TRY(mail_is_set_up(&request->task, &has_mail));
    *result = json_build(request->task.arena, "{s:b, s:b}", "needs_setup", setup_url != NULL,
                         "has_mail", has_mail);
    return NULL;
}

static const struct error *complete_login(struct request *request, const struct row *user,
                                          json_t **result)
{
    struct credentials credentials;
    TRY(login_complete(&request->task, user, request_is_page(request), &credentials));
    if (request_is_page(request)) {
        return hand_over_session(request, &credentials);
    }
    *result = tokens_of(&request->task, &credentials);
    return NULL;
}

static const struct error *log_in(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct attempt attempt = {
        .name = json_get_text(request->fields, "username"),
        .password = json_get_text(request->fields, "password"),
        .otp = json_get_text(request->fields, "otp"),
        .is_login = true,
        .arrived_at = request->arrived_at,
    };
    const struct row *user = NULL;
    const struct error *error = login_attempt(task, &attempt, &user);
    if (error == &error_otp_required && request_is_page(request)) {
        *result = json_build(task->arena, "{s:s}", "ticket", ticket_issue(task, user));
        return NULL;
    }
    TRY(error);
    return complete_login(request, user, result);
}

/* After a refusal, the sign-in page asks for the code again if the input has a ticket, and
 * otherwise for the password. */
static const struct error *take_second_step(struct request *request, json_t **result)
{
    const struct row *user = NULL;
    TRY(ticket_find_user(&request->task, json_get_text(request->fields, "ticket"), &user));
    if (user == NULL) {
        json_object_del(request->input, "ticket");
        return &ticket_expired;
    }
    struct attempt attempt = {
        .name = row_text(user, "username"),
        .otp = json_get_text(request->fields, "otp"),
        .arrived_at = request->arrived_at,
    };
    /* The session is opened on the row that the ticket vouches for, so a password that changes
     * meanwhile stops it. */
    TRY(login_attempt(&request->task, &attempt, &(const struct row *){NULL}));
    return complete_login(request, user, result);
}

static const struct error *refresh(struct request *request, json_t **result)
{
    struct text token = text_trim(json_text(json_object_get(request->fields, "refresh_token")));
    struct credentials credentials;
    TRY(sessions_refresh(&request->task, token, &credentials));
    *result = tokens_of(&request->task, &credentials);
    return NULL;
}

static const struct error *log_out(struct request *request, json_t **result)
{
    (void)result;
    const struct session *session = request->session;
    TRY(sessions_end(&request->task, session->user.id, session->id, "logout", NULL));
    if (session->is_cookie) {
        session_guard_sign_out(request);
    }
    return NULL;
}

static const struct error *show_caller(struct request *request, json_t **result)
{
    const struct row *user = NULL;
    TRY(accounts_find(&request->task, request->user->username, &user));
    *result = shape_row(request->task.arena, user_shape, user);
    return NULL;
}

static const struct error *issue_csrf_token(struct request *request, json_t **result)
{
    *result = json_build(request->task.arena, "{s:s}", "csrf_token", csrf_issue(request));
    return NULL;
}

/* The current password is checked under the same limits as a login. Otherwise someone with a stolen
 * session could guess it here. */
static const struct error *change_password(struct request *request, json_t **result)
{
    (void)result;
    struct attempt attempt = {
        .name = request->user->username,
        .password = json_get_text(request->fields, "current_password"),
        .arrived_at = request->arrived_at,
    };
    const struct row *user = NULL;
    const struct error *error = login_attempt(&request->task, &attempt, &user);
    if (error != NULL && error->kind == ERROR_UNAUTHENTICATED) {
        return error_in_field(request->task.arena, "current_password",
                              "is wrong, or has been tried too often");
    }
    TRY(error);
    return password_change(&request->task, user, json_get_text(request->fields, "new_password"),
                           request->session->id);
}

const struct route auth_routes[] = {
    {.method = GET,
     .summary = "The set-up form",
     .access = &access_anyone,
     .rate = &rate_auth,
     .handle = check_setup,
     .page = {.path = "/setup/{token}", .template = "accounts/setup"}},
    {PASSWORD_FORM, .path = "/api/auth/setup/{token}", .summary = "Create the first admin",
     .access = &access_anyone, .fields = setup_fields, .handle = set_up, .status = STATUS_CREATED,
     .response = setup_shape,
     .page = {.path = "/setup/{token}",
              .template = "accounts/welcome",
              .renders_if = "sample_code",
              .then = "/admin",
              .flash = "The site is set up, and you are its admin."}},

    {.method = GET,
     .summary = "The registration form",
     .access = &access_anyone,
     .fields = return_fields,
     .handle = check_registration,
     .page = {.path = REGISTER_PAGE, .template = "accounts/register"}},
    {PASSWORD_FORM, .path = "/api/auth/register", .summary = "Register as a member",
     .access = &access_anyone, .fields = register_fields, .handle = register_member,
     .status = STATUS_CREATED, .response = user_shape,
     .page = {.path = REGISTER_PAGE, .then = "/", .flash = "Your account is ready."}},

    {.method = GET,
     .summary = "The sign-in form",
     .access = &access_anyone,
     .fields = return_fields,
     .handle = show_login,
     .page = {.path = LOGIN_PAGE, .template = "accounts/login"}},
    {PASSWORD_FORM, .path = "/api/auth/login", .summary = "Sign in", .access = &access_anyone,
     .fields = login_fields, .handle = log_in, .response = tokens_shape,
     .page = {.path = LOGIN_PAGE,
              .template = "accounts/totp/second_step",
              .renders_if = "ticket",
              .then = "/start"}},
    {PASSWORD_FORM, .summary = "The second step of signing in", .access = &access_anyone,
     .fields = second_step_fields, .handle = take_second_step,
     .page = {.path = LOGIN_PAGE "/code", .form = LOGIN_PAGE, .then = "/start"}},
    {.method = POST,
     .path = "/api/auth/refresh",
     .summary = "Exchange a refresh token for a new pair",
     .access = &access_anyone,
     .rate = &rate_auth,
     .fields = refresh_fields,
     .handle = refresh,
     .response = tokens_shape},
    {.method = POST,
     .path = "/api/auth/logout",
     .summary = "End this session",
     .access = &access_signed_in,
     .allows_expired_password = true,
     .allows_unenrolled = true,
     .rate = &rate_auth,
     .handle = log_out,
     .page = {.path = "/logout", .then = LOGIN_PAGE, .flash = "You are signed out."}},
    {.method = GET,
     .path = "/api/auth/csrf",
     .summary = "Get a CSRF token and its cookie",
     .access = &access_anyone,
     .rate = &rate_auth,
     .pool = POOL_NONE,
     .handle = issue_csrf_token,
     .response = csrf_shape},

    {.method = GET,
     .path = "/api/auth/me",
     .summary = "The caller's account",
     .access = &access_signed_in,
     .allows_expired_password = true,
     .allows_unenrolled = true,
     .handle = show_caller,
     .response = user_shape,
     .page = {.path = ACCOUNT_PAGE, .template = "accounts/settings"}},
    {PASSWORD_FORM, .path = "/api/auth/password",
     .summary = "Change the password and end the other sessions", .access = &access_signed_in,
     .allows_expired_password = true, .allows_unenrolled = true, .fields = password_fields,
     .handle = change_password,
     .page = {.path = "/settings/password",
              .form = ACCOUNT_PAGE,
              .flash = "Your password is changed, and your other sessions have ended."}},
    {0},
};
