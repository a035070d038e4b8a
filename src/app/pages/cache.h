/* The replies of routes that say `is_cached`, kept for all who are not signed in. One is dropped
 * when any section of the public site changes, since each page has the navigation. */
#pragma once

#include "http/request.h"

/* The pipeline's `recall`. */
const struct error *page_cache_recall(struct request *request);
