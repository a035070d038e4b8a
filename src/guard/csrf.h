/* Protection against requests that another site makes a browser send.
 *
 * The cookie `csrf_token` is 32 random bytes and a time, signed together with the session's id. It
 * never changes, so that tabs can share it. The time of its last use travels, signed, in a second
 * cookie; so the server keeps no state, and still enforces the idle limit itself. */
#pragma once

#include "route/handler.h"

/* The refusal of a request that failed the check. */
extern const struct error error_csrf;

/* The guard that runs before the body. If the token may be in a form field, it defers the check to
 * csrf_guard_form(). */
const struct error *csrf_guard(struct request *request);

/* Checks the form's token, if csrf_guard() deferred the check. */
const struct error *csrf_guard_form(struct request *request);

/* The browser's token, or a new one, with its cookies set or renewed. */
const char *csrf_issue(struct request *request);

/* Whether the request is known to come from one of the site's own pages. */
bool csrf_is_same_origin(const struct request *request);

/* Prepares the key of the tokens, for the guards' state. */
const struct signer *csrf_signer_new(struct arena *arena, const struct keyring *keyring);
