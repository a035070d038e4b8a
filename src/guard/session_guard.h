/* The guards for users: who is signed in, and whether their role is enough. */
#pragma once

#include "auth/sessions.h"
#include "route/handler.h"

/* The error for a session whose password has expired, which may only change that password. */
extern const struct error error_password_expired;

/* The error for a session whose user must set up a second factor before anything else. */
extern const struct error error_enrolment_required;

/* Sets request->session and request->user from a bearer token or the cookie, or request->token from
 * a token of a feature's own kind. Refuses nothing. */
const struct error *session_guard_identify(struct request *request);

/* Brings the request's session, user and token up to date with any revocation, disabling or change
 * of role. Refuses nothing. */
const struct error *session_guard_confirm(struct request *request);

/* Refuses a request unless its user has at least `role`. */
const struct error *session_guard_require(const struct request *request, enum role role);

/* Gives the browser the cookie of a new session, which the rest of the request then runs under. */
void session_guard_sign_in(struct request *request, const struct credentials *credentials);

/* Deletes the session cookie, and clears the request's session and user. */
void session_guard_sign_out(struct request *request);
