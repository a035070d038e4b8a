/* What a product's page shows beyond the asset itself, and how that page is cached. */
#pragma once

#include "features/assets/route_parts.h"

extern const struct cache_rule product_page_cache_rule;

/* Completes `page`, which describes the asset for the caller and has its payment methods. */
const struct error *product_page_prepare(struct request *request, const struct row *asset,
                                         json_t *page) MUST_CHECK;
