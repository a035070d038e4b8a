#include "guard/session_guard.h"

#include "features/packages/tokens/package_token.h"
#include "http/cookies.h"

#define COOKIE "postern_session"

const struct error error_password_expired = {
    .kind = ERROR_FORBIDDEN,
    .code = "password_expired",
    .message = "Your password has expired. Change it to go on",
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

/* Not a 401, on which the pub client would delete the token. */
static const struct error token_out_of_place = {
    .kind = ERROR_FORBIDDEN,
    .code = "access_denied",
    .message = "Access denied",
    .cause = "beyond the token's scopes",
    .event = "package_denied",
};

static const struct error *identify_by_token(struct request *request, struct text token)
{
    const struct error *error = package_token_authenticate(&request->task, token, &request->token,
                                                           &request->token_revoked_at);
    if (error != NULL && error->kind == ERROR_UNAUTHENTICATED) {
        request->bad_session = error;
        return NULL;
    }
    return error;
}

static void adopt(struct request *request, const struct session *session)
{
    bool is_held_back = session->must_change_password && !request->route->allows_expired_password;
    request->session = session;
    request->user = is_held_back ? NULL : &session->user;
    user_act(&request->task, &session->user);
}

bool session_guard_has_metrics_token(const struct request *request)
{
    struct text sent = text_of(request->headers[HEADER_AUTHORIZATION]);
    const char *token = request->task.settings->metrics_token;
    return token != NULL && text_take_prefix_caseless(&sent, "Bearer ") &&
           crypto_equals(text_trim(sent), text_of(token));
}

static struct text credential_of(struct request *request, bool *is_cookie)
{
    struct text header = text_of(request->headers[HEADER_AUTHORIZATION]);
    *is_cookie = !text_take_prefix_caseless(&header, "Bearer ");
    return *is_cookie ? cookie_get(request, COOKIE) : text_trim(header);
}

const struct error *session_guard_identify(struct request *request)
{
    /* Files and the stylesheet are the same for everyone, and are also fetched by media players and
     * download managers, which pass on the cookie under an agent of their own. */
    if (request->route->access == ACCESS_TOKEN_IN_PATH || request->route->rate == RATE_EXEMPT) {
        return NULL;
    }
    if (request->route->access == ACCESS_ADMIN_OR_METRICS_TOKEN &&
        session_guard_has_metrics_token(request)) {
        return NULL;
    }
    bool is_cookie = false;
    struct text credential = credential_of(request, &is_cookie);
    if (credential.length == 0) {
        return NULL;
    }
    if (!is_cookie && text_starts_with(credential, PACKAGE_TOKEN_PREFIX)) {
        return identify_by_token(request, credential);
    }
    const struct session *session = NULL;
    const struct error *error =
        sessions_authenticate(&request->task, credential, is_cookie, &session);
    if (error == NULL) {
        adopt(request, session);
    } else if (error->kind == ERROR_UNAUTHENTICATED) {
        request->bad_session = error;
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
    const struct session *session = NULL;
    const struct error *error = NULL;
    if (request->token != NULL) {
        error = package_token_confirm(task, credential_of(request, &(bool){false}), &request->token,
                                      &request->token_revoked_at);
    } else if (request->session != NULL) {
        error = sessions_confirm(task, request->session->id, &session);
    }
    if (session != NULL) {
        adopt(request, session);
    }
    if (error == NULL || error->kind != ERROR_UNAUTHENTICATED) {
        return error;
    }
    request->bad_session = error;
    request->token = NULL;
    request->session = NULL;
    request->user = NULL;
    return NULL;
}

const struct error *session_guard_require(const struct request *request, enum role role)
{
    const struct session *session = request->session;
    if (request->token != NULL) {
        return &token_out_of_place;
    }
    if (session == NULL) {
        return request->bad_session != NULL ? request->bad_session : &not_signed_in;
    }
    if (session->must_change_password && !request->route->allows_expired_password) {
        return &error_password_expired;
    }
    return session->user.role >= role ? NULL : &role_too_low;
}

void session_guard_sign_in(struct request *request, const struct credentials *credentials)
{
    adopt(request, credentials->session);
    cookie_set(request, COOKIE, credentials->secret,
               credentials->session->expires_at - request->task.now);
}

void session_guard_sign_out(struct request *request)
{
    request->session = NULL;
    request->user = NULL;
    cookie_set(request, COOKIE, "", 0);
}
