/* Preserves a form's input while its sender signs in, without storing anonymous input on the
 * server.
 *
 * Most forms are carried in the sign-in form's field `kept`. Afterwards they are shown again, for
 * the user to submit. A short form whose route sets `waits_for_account` is carried in a cookie,
 * since its sender may go on to register instead. Afterwards it is submitted automatically. */
#pragma once

#include "route/handler.h"

/* Redirects to `page`, the one for signing in or for registering, which then leads back here. */
void sign_in_redirect(struct request *request, const char *page);

/* Responds to an anonymous request for a form that requires a signed-in user, by asking the sender
 * to sign in. */
const struct error *sign_in_ask(struct request *request) MUST_CHECK;

/* Drops the kept form if it is too long for the sign-in form to carry. Call it before a refused
 * sign-in form is shown again. */
void sign_in_limit_kept(struct request *request);

/* After a sign-in, turns the request into a submission of the form that was waiting in the cookie,
 * and validates its fields. `*is_waiting` is false if no form was waiting, or if the response has
 * already been made. */
const struct error *sign_in_resume_waiting(struct request *request, bool *is_waiting) MUST_CHECK;

/* After a sign-in, responds with the kept form or with a redirect to `next`. Returns false if there
 * is neither. */
bool sign_in_return(struct request *request);
