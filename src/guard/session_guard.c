#include "guard/session_guard.h"

#include "guard/state.h"
#include "guard/token_kind.h"
#include "http/cookies.h"

#define COOKIE "postern_session"

const struct error error_password_expired = {
    .kind = ERROR_FORBIDDEN,
    .code = "password_expired",
    .message = "Your password has expired. Change it to go on",
};

const struct error error_enrolment_required = {
    .kind = ERROR_FORBIDDEN,
    .code = "totp_enrolment_required",
    .message = "This site requires two-factor authentication. Set it up to go on",
};

static const struct error not_signed_in = {
    .kind = ERROR_UNAUTHENTICATED,
    .code = "invalid_credentials",
    .message = "Invalid credentials",
};

static const struct error role_too_low = {
    .kind = ERROR_FORBIDDEN,
    .code = "access_denied",
    .message = "Access denied",
    .cause = "the user's role is not enough",
    .event = "access_denied",
};

static const struct token_kind *find_token_kind(const struct request *request, struct text token)
{
    const struct token_kind *const *kind = request->pipeline->guard_state->token_kinds;
    while (*kind != NULL && !text_starts_with(token, (*kind)->prefix)) {
        kind++;
    }
    return *kind;
}

/* Stores the result of authenticating a feature's token in the request. A refusal is not returned,
 * but kept for the access rule to use. */
static const struct error *record_token_result(struct request *request, const struct error *error,
                                               const void *token)
{
    if (error != NULL && error->kind != ERROR_UNAUTHENTICATED) {
        return error;
    }
    request->token = error == NULL ? token : NULL;
    request->refused_token = error == NULL ? NULL : token;
    request->bad_credential = error;
    return NULL;
}

/* What the session's user must put right before they may use the route, or NULL. */
static const struct error *find_restriction(const struct session *session,
                                            const struct route *route)
{
    if (session->must_change_password && !route->allows_expired_password) {
        return &error_password_expired;
    }
    return session->must_enrol && !route->allows_unenrolled ? &error_enrolment_required : NULL;
}

static void set_session(struct request *request, const struct session *session)
{
    bool is_restricted = find_restriction(session, request->route) != NULL;
    request->session = session;
    request->user = is_restricted ? NULL : &session->user;
    user_set_as_actor(&request->task, &session->user);
}

static struct text credential_of(struct request *request, bool *is_cookie)
{
    struct text header = text_of(request->headers[HEADER_AUTHORIZATION]);
    *is_cookie = !text_take_prefix_caseless(&header, "Bearer ");
    return *is_cookie ? cookie_get(request, COOKIE) : text_trim(header);
}

const struct error *session_guard_identify(struct request *request)
{
    const struct access_rule *rule = request->route->access;
    if (request->route->skips_session ||
        (rule->has_own_credential != NULL && rule->has_own_credential(request))) {
        return NULL;
    }
    bool is_cookie = false;
    struct text credential = credential_of(request, &is_cookie);
    if (credential.length == 0) {
        return NULL;
    }
    request->token_kind = is_cookie ? NULL : find_token_kind(request, credential);
    if (request->token_kind != NULL) {
        const void *token = NULL;
        const struct error *error =
            request->token_kind->authenticate(&request->task, credential, &token);
        return record_token_result(request, error, token);
    }
    const struct session *session = NULL;
    const struct error *error =
        request->route->skips_session_binding
            ? sessions_authenticate_unbound(&request->task, credential, is_cookie, &session)
            : sessions_authenticate(&request->task, credential, is_cookie, &session);
    if (error == NULL) {
        set_session(request, session);
    } else if (error->kind == ERROR_UNAUTHENTICATED) {
        request->bad_credential = error;
        if (is_cookie) {
            session_guard_sign_out(request);
        }
        return NULL;
    }
    return error;
}

const struct error *session_guard_confirm(struct request *request)
{
    struct task *task = &request->task;
    if (request->token != NULL) {
        const void *token = NULL;
        const struct error *error =
            request->token_kind->confirm(task, credential_of(request, &(bool){false}), &token);
        return record_token_result(request, error, token);
    }
    if (request->session == NULL) {
        return NULL;
    }
    const struct session *session = NULL;
    const struct error *error = sessions_confirm(task, request->session->id, &session);
    if (session != NULL) {
        set_session(request, session);
    }
    if (error == NULL || error->kind != ERROR_UNAUTHENTICATED) {
        return error;
    }
    request->bad_credential = error;
    request->session = NULL;
    request->user = NULL;
    return NULL;
}

const struct error *session_guard_require(const struct request *request, enum role role)
{
    const struct session *session = request->session;
    if (request->token != NULL) {
        return request->token_kind->wrong_route_error;
    }
    if (session == NULL) {
        return request->bad_credential != NULL ? request->bad_credential : &not_signed_in;
    }
    TRY(find_restriction(session, request->route));
    return session->user.role >= role ? NULL : &role_too_low;
}

void session_guard_sign_in(struct request *request, const struct credentials *credentials)
{
    set_session(request, credentials->session);
    cookie_set(request, COOKIE, credentials->secret,
               credentials->session->expires_at - request->task.now);
}

void session_guard_sign_out(struct request *request)
{
    request->session = NULL;
    request->user = NULL;
    cookie_set(request, COOKIE, "", 0);
}
