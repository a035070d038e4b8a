#include "features/packages/packages.h"

#include "features/packages/formats.h"
#include "features/packages/orgs/org_invitations.h"
#include "features/packages/pages/extraction.h"
#include "features/packages/plain_http.h"
#include "features/packages/route_parts.h"
#include "features/packages/tokens/package_token.h"
#include "features/packages/user_data.h"
#include "features/packages/wording.h"

static const struct section section = {
    .name = "packages", .topic = PACKAGES_TOPIC, .has_content = packages_have_any};

static const struct route *const routes[] = {pub_routes,   package_browse_routes, package_routes,
                                             org_routes,   org_invitation_routes, token_routes,
                                             oauth_routes, tier_routes,           NULL};

static const struct job jobs[] = {
    {.name = "prune package uploads and tokens", .interval = HOUR, .run = packages_prune},
    {.name = "extract from package archives",
     .interval = MINUTE,
     .run = extraction_catch_up,
     .ignores_clock = true},
    {0},
};

static const struct menu_entry menu[] = {
    {MENU_ACCESS, 30, "Tiers", "/admin/tiers", NULL},
    {MENU_ACCESS, 40, "OAuth clients", "/admin/oauth-clients", NULL},
    {MENU_ACCOUNT, 40, "Tokens", "/settings/tokens", NULL},
    {MENU_ACCOUNT, 50, "Organisations", "/settings/orgs", NULL},
    {0},
};

static const struct first_step first_steps[] = {
    {.purpose = "packages",
     .label = "Make a token",
     .hint = "It lets dart pub on your machine reach this site.",
     .path = "/settings/tokens",
     .done_sql = "SELECT 1 FROM package_tokens LIMIT 1"},
    {.purpose = "packages",
     .label = "Publish a package",
     .hint = "Point publish_to at this site, and run dart pub publish.",
     .path = "/help/packages",
     .done_sql = "SELECT 1 FROM packages WHERE is_sample = 0 LIMIT 1"},
    {0},
};

const struct feature packages_feature = {
    .routes = routes,
    .wording = &package_wording,
    .jobs = jobs,
    .user_data = &package_user_data,
    .settings = &package_setting_group,
    .menu = menu,
    .first_steps = first_steps,
    .section = &section,
    .token_kind = &package_token_kind,
    .invitation_kind = &org_invitation_kind,
    .event_types = "package_denied, package_download, package_publish, package_read, "
                   "token_created, token_revoked",
    .start = plain_http_warn,
    .diagnose = plain_http_diagnose,
    .add_samples = sample_add,
    .overview = packages_overview,
    .describe_api = package_formats_describe,
};
