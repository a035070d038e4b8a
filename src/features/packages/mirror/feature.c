/* A read-only mirror of an upstream pub repository. It shares tokens and tiers with the private
 * repository, and no names. */
#include "features/packages/packages.h"

#include "features/packages/mirror/flights.h"
#include "features/packages/mirror/routes.h"
#include "features/packages/mirror/settings.h"
#include "features/packages/mirror/upkeep/admin.h"
#include "features/packages/mirror/upkeep/health.h"
#include "features/packages/mirror/upkeep/space.h"
#include "features/packages/mirror/upkeep/usage.h"
#include "features/packages/mirror/wording.h"

static const struct route *const routes[] = {mirror_routes, mirror_admin_routes, NULL};

static const struct job jobs[] = {
    {.name = "tidy the mirror", .interval = 5 * SECOND, .run = mirror_tidy, .ignores_clock = true},
    {0},
};

static const struct menu_entry menu[] = {{MENU_ACCESS, 35, "Mirror", MIRROR_ADMIN_PAGE, NULL}, {0}};

const struct feature mirror_feature = {
    .routes = routes,
    .wording = &mirror_wording,
    .settings = &mirror_setting_group,
    .event_types = "mirror_download",
    .jobs = jobs,
    .menu = menu,
    .shows_menu_entry = mirror_shows_menu_entry,
    .user_data = &mirror_user_data,
    .refetchable_tables = "mirror_archives, mirror_documents, mirror_retired_files, mirror_health",
    .overview = mirror_overview,
    .diagnose = mirror_diagnose,
    .open = flights_open,
    .start = flights_start,
};
