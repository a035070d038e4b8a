/* What the route tables of assets share. */
#pragma once

#include "features/assets/rules.h"
#include "features/feature.h"
#include "features/uploads/uploads.h"
#include "route/handler.h"

/* The scope of a client key that may make codes. */
#define CODES_SCOPE "codes"

enum {
    MAX_TYPED_CODE_LENGTH = 200
};

#define CODE_FIELD                                                                                \
    {                                                                                             \
        .name = "code", .type = FIELD_TEXT, .is_required = true, .maximum = MAX_TYPED_CODE_LENGTH \
    }

#define ASSET_PAGE "/admin/assets/{id}"

#define FILES_FIELD                                                                   \
    {                                                                                 \
        .name = "files", .type = FIELD_FILE, .maximum = MAX_ASSET_FILES,              \
        .alternative = "upload_ids",                                                  \
        .help = "May be repeated. The files are added at the end, in the order sent." \
    }

#define FILE_IDS_FIELD(is_needed)                                                                  \
    {                                                                                              \
        .name = "file_ids", .type = FIELD_LIST, .is_required = (is_needed), .may_be_number = true, \
        .maximum = MAX_ASSET_FILES,                                                                \
        .help = "The id of each of the asset's files, in their new order."                         \
    }

/* What a buyer has left of one file. `downloads_left` is null if it is unlimited. */
#define ALLOWANCE_MEMBERS                                                                 \
    {.name = "downloads_left", .type = MEMBER_INTEGER, .is_optional = true},              \
        {.name = "has_unlimited_downloads", .type = MEMBER_BOOLEAN, .is_optional = true}, \
    {                                                                                     \
        .name = "has_free_retry", .type = MEMBER_BOOLEAN, .is_optional = true             \
    }

/* How long a buyer may download. `available_until` is null if it is unlimited. */
#define WINDOW_MEMBERS                                                            \
    {.name = "available_until", .type = MEMBER_TIME, .is_optional = true},        \
    {                                                                             \
        .name = "has_unlimited_time", .type = MEMBER_BOOLEAN, .is_optional = true \
    }

/* describe.c */

extern const struct member asset_file_shape[];
extern const struct member asset_shape[];
extern const struct member asset_list_shape[];

json_t *asset_file_describe(struct task *task, const struct row *file);

/* Returns an asset as JSON without its `files`, of which a list of assets could hold 200,000. */
json_t *asset_describe(struct task *task, const struct row *asset);

const struct error *asset_describe_with_files(struct task *task, const struct row *asset,
                                              json_t **object) MUST_CHECK;

/* Describes the asset with its files and what the holder may download of them. On the page that a
 * Download form has led to, it also starts that download. */
const struct error *asset_describe_for_holder(struct request *request, const struct row *asset,
                                              struct holder holder, json_t **object) MUST_CHECK;

/* Adds a buyer's window, and their allowance for the grant's first file. */
void grant_describe(json_t *object, const struct grant *grant);

/* files/routes.c */

int64_t asset_upload_limit(const struct settings *settings);

/* The request's `file`, and then its `files` in the order in which they were sent. */
struct new_files new_files_of(const struct request *request);

/* Refuses a request that has brought no file. */
const struct error *new_files_require(struct arena *arena, struct new_files files) MUST_CHECK;

/* public_routes.c */

/* Builds a page of assets for a route that takes `search_fields`. */
const struct error *assets_list_page(struct request *request, bool has_drafts, int64_t per_page,
                                     json_t **result) MUST_CHECK;

/* The newest published assets, as the API lists them. */
const struct error *assets_newest(struct task *task, int64_t count, json_t **assets) MUST_CHECK;

/* The route tables, which feature.c registers. */
extern const struct route asset_routes[];
extern const struct route asset_admin_routes[];
extern const struct route asset_file_routes[];
extern const struct route code_routes[];
