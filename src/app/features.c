#include "app/features.h"

#include "audit/audit.h"
#include "auth/clients.h"
#include "auth/lockouts.h"
#include "auth/sessions.h"
#include "core/deletions.h"
#include "delivery/images.h"
#include "features/accounts/accounts.h"
#include "features/alerts/alerts.h"
#include "features/assets/assets.h"
#include "features/blog/blog.h"
#include "features/integrations/integrations.h"
#include "features/links/links.h"
#include "features/packages/packages.h"
#include "guard/blocks.h"

const struct route *const feature_routes[] = {
    system_routes,  site_routes,       auth_routes,           reset_routes,       session_routes,
    user_routes,    link_routes,       link_admin_routes,     key_routes,         image_routes,
    asset_routes,   download_routes,   asset_admin_routes,    code_routes,        pub_routes,
    package_routes, org_routes,        token_routes,          oauth_routes,       tier_routes,
    blog_routes,    post_admin_routes, category_admin_routes, comment_routes,     dashboard_routes,
    metrics_routes, audit_routes,      alert_routes,          integration_routes, NULL,
};

const struct audit_observer feature_observers[] = {
    {.observe = alerts_observe},
    {.wants_ids = integrations_followed, .observe = integrations_observe},
    {0},
};

const struct section feature_sections[] = {
    {.name = "blog",
     .topic = BLOG_TOPIC,
     .has_content = blog_has_public,
     .next_change = blog_next_change,
     .slugs = blog_slugs,
     .newest = blog_newest},
    {.name = "assets",
     .topic = ASSETS_TOPIC,
     .has_content = assets_have_public,
     .slugs = assets_slugs,
     .newest = assets_newest},
    {.name = "packages", .topic = PACKAGES_TOPIC, .has_content = packages_have_any},
    {0},
};

const struct job feature_jobs[] = {
    {.name = "prune audit events", .interval = HOUR, .run = audit_prune},
    {.name = "prune blocks", .interval = HOUR, .run = blocks_prune},
    {.name = "revoke rotated keys", .interval = 10 * MINUTE, .run = clients_revoke_rotated},
    {.name = "prune sessions", .interval = HOUR, .run = sessions_prune},
    {.name = "prune failed guesses", .interval = HOUR, .run = lockouts_prune},
    {.name = "prune reset links", .interval = HOUR, .run = accounts_prune},
    {.name = "prune tokens and codes", .interval = HOUR, .run = assets_prune},
    {.name = "prune package uploads and tokens", .interval = HOUR, .run = packages_prune},
    {.name = "review keys and alerts", .interval = 10 * MINUTE, .run = alerts_review},
    {.name = "check the disk",
     .interval = 10 * MINUTE,
     .run = alerts_check_disk,
     .ignores_clock = true},
    {.name = "prune the outbox", .interval = HOUR, .run = integrations_prune},
    {.name = "abort unfinished uploads", .interval = HOUR, .run = blobs_prune},
    /* The clock decides none of these deletions, so a wrong one must not delay them. */
    {.name = "carry out postponed deletions",
     .interval = MINUTE,
     .run = deletions_resume,
     .ignores_clock = true},
    {.name = "prune link files", .interval = 10 * MINUTE, .run = links_prune},
    {0},
};
