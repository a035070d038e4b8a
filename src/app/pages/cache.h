/* The responses of routes that say `is_cached`, kept for all who are not signed in. One is dropped
 * when any section of the public site changes, since each page has the navigation. */
#pragma once

#include "route/handler.h"

/* The pipeline's `serve_from_cache`. */
const struct error *page_cache_serve(struct request *request);
