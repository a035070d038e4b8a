/* Keeps a form while its sender gives their password or a code again (guard/recent_check.h).
 *
 * The form may hold secrets, such as a payment provider's key, so the server stores none of it. It
 * travels in the check form's field `sealed_form`, encrypted under a key for that user alone. Its
 * form key is sealed with it, so it is carried out once however many check forms hold it. */
#pragma once

#include "route/handler.h"

/* Responds to a form that needs a recent check with the page that asks for one. The form's fields
 * have been checked. */
const struct error *kept_form_ask(struct request *request) MUST_CHECK;

/* Whether the request is a check form that carries another form. */
bool kept_form_is_carried(const struct request *request);

/* After such a check form has succeeded, turns the request into the form that it carried, and gives
 * the error on which that is run. If the sender cancelled, responds with that form filled in. */
const struct error *kept_form_resume(struct request *request) MUST_CHECK;
