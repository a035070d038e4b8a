/* The menus beside the staff's pages and a user's own, from the entries that features register. */
#pragma once

#include "route/handler.h"

/* {admin, account}: the entries that the request's user may see, each with label, path, is_current
 * and starts_group. `page` is the declared path of the page that is shown. NULL for a visitor. */
json_t *menus_describe(const struct request *request, const char *page);
