/* Cookies. Postern's own have values that need no quoting. */
#pragma once

#include "http/request.h"

/* The value of the first cookie called `name` in a Cookie header; empty if there is none. */
struct text cookie_find(struct text header, const char *name);

/* Like cookie_find(), for the request's Cookie header. */
struct text cookie_get(const struct request *request, const char *name);

/* Sets a cookie that scripts cannot read and other sites cannot post with. A lifetime of 0 deletes
 * it. */
void cookie_set(struct request *request, const char *name, const char *value, int64_t lifetime);
