/* The request for a single-use URL of an asset's files, on whichever route the caller has shown
 * whose rights apply. */
#pragma once

#include "features/assets/route_parts.h"

extern const struct field asset_ticket_fields[];
extern const struct member asset_ticket_shape[];

/* Counts the request against the caller's address. Call it before any other work. */
const struct error *asset_ticket_limit_rate(struct request *request) MUST_CHECK;

/* Issues a token for the file, or the ZIP, that the request's fields ask for. */
const struct error *asset_ticket_issue(struct request *request, const struct row *asset,
                                       struct holder holder, struct ticket *ticket) MUST_CHECK;
