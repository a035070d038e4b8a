/* The page cache. It holds the responses of routes that set `is_cached`, and serves them to
 * everyone who is not signed in. A change to any section of the public site invalidates them all,
 * since every page includes the navigation. */
#pragma once

#include "route/handler.h"

/* The pipeline's `serve_from_cache`. */
const struct error *page_cache_serve(struct request *request);
