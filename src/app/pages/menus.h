/* The menus beside the staff's pages and a user's own, from the entries that features register. */
#pragma once

#include "route/handler.h"

/* Returns an object with the arrays `admin` and `account`, which hold the entries that the
 * request's user may see. Each entry has label, path, is_current and starts_group. `page` is the
 * route pattern of the page being shown. Returns NULL if the request has no session. */
json_t *menus_describe(struct request *request, const char *page);
