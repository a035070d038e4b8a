/* The target of a request and its Host header, as RFC 9112 section 3.2 has them. */
#pragma once

#include "http/request.h"

/* Whether `text` is a host, which may be empty, with an optional port. */
bool target_is_host(struct text text);

/* Gives the target's path, and sets the request's query. An absolute URL also sets its Host. */
const struct error *target_split(struct request *request, struct text target,
                                 struct text *path) MUST_CHECK;
