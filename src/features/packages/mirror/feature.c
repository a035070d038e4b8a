/* A read-only mirror of an upstream pub repository. It shares tokens and tiers with the private
 * repository, and no names. */
#include "features/packages/packages.h"

#include "features/packages/mirror/flights.h"
#include "features/packages/mirror/routes.h"
#include "features/packages/mirror/settings.h"
#include "features/packages/mirror/wording.h"

static const struct route *const routes[] = {mirror_routes, NULL};

const struct feature mirror_feature = {
    .routes = routes,
    .wording = &mirror_wording,
    .settings = &mirror_setting_group,
    .event_types = "mirror_download",
    .open = flights_open,
    .start = flights_start,
};
