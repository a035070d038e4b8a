#include "features/assets/assets.h"

#include "delivery/stale_types.h"
#include "features/assets/codes/letter.h"
#include "features/assets/route_parts.h"
#include "features/assets/streams/streams.h"
#include "features/assets/user_data.h"
#include "features/assets/wording.h"
#include "features/assets/zip/checksums.h"

static const struct section section = {
    .name = "assets",
    .topic = ASSETS_TOPIC,
    .has_content = assets_have_public,
    .slugs = assets_slugs,
    .newest = assets_newest,
};

static const struct route *const routes[] = {asset_routes, asset_admin_routes, asset_file_routes,
                                             code_routes,  stream_routes,      NULL};

static const struct job jobs[] = {
    {.name = "prune codes", .interval = HOUR, .run = assets_prune},
    STALE_TYPES_JOB("correct the types of assets", assets_refresh_types),
    {.name = "refresh the summaries of assets",
     .interval = MINUTE,
     .run = assets_refresh_summaries,
     .ignores_clock = true},
    {0},
};

static const struct menu_entry menu[] = {
    {MENU_CONTENT, 20, "Assets", "/admin/assets", "/admin/codes"},
    {MENU_ACCOUNT, 10, "Library", "/library", NULL},
    {0},
};

static const struct first_step first_steps[] = {
    {.purpose = "selling",
     .label = "Add a product",
     .hint = "Upload the file, and give it a cover and a price.",
     .path = "/admin/assets/new",
     .done_sql = "SELECT 1 FROM assets WHERE created_at <> $1 LIMIT 1"},
    {0},
};

const struct feature assets_feature = {
    .routes = routes,
    .wording = &asset_wording,
    .jobs = jobs,
    .user_data = &asset_user_data,
    .settings = &asset_setting_group,
    .menu = menu,
    .first_steps = first_steps,
    .section = &section,
    .image_owner = &asset_image_owner,
    .download_kind = &asset_download_kind,
    .mail_kinds = (const struct mail_kind *const[]){&code_letter, NULL},
    .client_scope = CODES_SCOPE,
    .event_types = "code_attempt, code_success, " STREAM_EVENT_TYPE,
    .open = checksums_open,
    .start = checksums_start,
    .add_samples = assets_add_samples,
    .overview = assets_overview,
};
