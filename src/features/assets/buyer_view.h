/* An asset's files as a buyer or a visitor sees them, whichever page their right belongs to. */
#pragma once

#include "features/assets/route_parts.h"

/* Describes the asset as asset_describe_for_holder() does, and adds the streams that the holder may
 * play. Their URLs are under `page_path`. */
const struct error *buyer_view_describe(struct request *request, const struct row *asset,
                                        struct holder holder, const char *page_path,
                                        json_t **view) MUST_CHECK;

/* Adds what else the partial assets/parts/files needs, on the page at `page_path`. */
const struct error *buyer_view_prepare_list(struct task *task, const char *page_path,
                                            json_t *view) MUST_CHECK;
