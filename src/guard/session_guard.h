/* The guards for people: who is signed in, and whether their role is enough. */
#pragma once

#include "auth/sessions.h"
#include "route/handler.h"

/* A session whose password has expired may only change it. */
extern const struct error error_password_expired;

/* Sets request->session and request->user from a bearer token or the cookie; or request->token.
 * Refuses nothing. */
const struct error *session_guard_identify(struct request *request);

/* Brings these up to date with any revocation, disabling or change of role. Refuses nothing. */
const struct error *session_guard_confirm(struct request *request);

/* Refuses a request unless its user has at least `role`. */
const struct error *session_guard_require(const struct request *request, enum role role);

/* Gives the browser the cookie of a new session, which the rest of the request then runs under. */
void session_guard_sign_in(struct request *request, const struct credentials *credentials);

/* Takes the cookie away. */
void session_guard_sign_out(struct request *request);
