/* Keeps a form while its sender signs in, without storing anything that strangers send.
 *
 * Most forms travel in the sign-in form's field `kept`. Afterwards they are shown again, to be sent
 * by hand. A short form whose route says `waits_for_account` travels in a cookie, since its sender
 * may go on to register instead; afterwards it is sent by itself. */
#pragma once

#include "route/handler.h"

/* Redirects to `page`, the one for signing in or for registering, which then leads back here. */
void sign_in_redirect(struct request *request, const char *page);

/* Responds to a form that only a signed-in user may send. */
const struct error *sign_in_ask(struct request *request) MUST_CHECK;

/* Before a refused sign-in form is shown again: drops a kept form that is too long to carry on. */
void sign_in_limit_kept(struct request *request);

/* After signing in: makes the request that of the form which was left waiting, with its input and
 * its fields checked. `*is_waiting` is false if none was, or if the response is already made. */
const struct error *sign_in_resume_waiting(struct request *request, bool *is_waiting) MUST_CHECK;

/* After signing in: responds with the kept form, or a redirect to `next`. False if there is
 * neither.
 */
bool sign_in_return(struct request *request);
