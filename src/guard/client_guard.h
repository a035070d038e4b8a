/* The guards for X-API-Key. */
#pragma once

#include "route/handler.h"

/* Sets request->client for a valid key and request->bad_client_key for an invalid one. Refuses
 * nothing. */
const struct error *client_guard_identify(struct request *request);

/* Refuses a key that has been revoked since it was identified. */
const struct error *client_guard_confirm(struct request *request);

/* Refuses a request without a key, if require_api_key is on. */
const struct error *client_guard_require_any(struct request *request);

/* Refuses a bad key on any route, and a missing one where require_api_key asks for it. */
const struct error *client_guard_enforce(struct request *request);

/* Refuses a request without a key that has `scope`. */
const struct error *client_guard_require_scope(struct request *request, const char *scope);
