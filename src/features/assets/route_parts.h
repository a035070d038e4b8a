/* What the route tables of assets share. */
#pragma once

#include "features/assets/assets.h"
#include "features/assets/rules.h"
#include "route/handler.h"

#define DOWNLOAD_PATH "/download/"

enum {
    MAX_TYPED_CODE_LENGTH = 200
};

#define CODE_FIELD                                                                                \
    {                                                                                             \
        .name = "code", .type = FIELD_TEXT, .is_required = true, .maximum = MAX_TYPED_CODE_LENGTH \
    }

extern const struct member asset_shape[];
extern const struct member asset_list_shape[];

/* An asset as a list shows it. */
json_t *asset_describe(struct task *task, const struct row *asset);

/* The response to a route with `search_fields`. */
const struct error *assets_list_by(struct request *request, bool has_drafts, int64_t per_page,
                                   json_t **result) MUST_CHECK;
