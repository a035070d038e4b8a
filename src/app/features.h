/* What the application is made of. */
#pragma once

#include "features/feature.h"

/* Every feature; ended by NULL. */
extern const struct feature *const app_features[];

/* Their names, in the same order. */
extern const char *const app_feature_names[];

/* The routes and jobs of the application itself, and of the layers below the features. */
extern const struct feature system_feature;

extern const struct route system_routes[];
extern const struct route dashboard_routes[];
extern const struct route metrics_routes[];

/* The table of all settings. */
const struct setting *app_settings_table(struct arena *arena);

/* Stores the list of features in `services`, along with what they register for the lower layers. */
void app_register_features(struct arena *arena, struct services *services);

/* The kinds of bearer token; ended by NULL. */
const struct token_kind *const *app_token_kinds(struct arena *arena);

/* The tables that get rows even on an unused site, from the server's own work or from requests that
 * it refuses. */
struct strings app_housekeeping_tables(struct arena *arena);

/* The tables that a backup may leave out, since their features can fetch the contents again. */
struct strings app_refetchable_tables(struct arena *arena);

/* Calls each feature's `open`, and gives the value for services->feature_states. */
const struct error *app_open_features(struct arena *arena, const struct settings *settings,
                                      const void *const **states) MUST_CHECK;

/* Calls each feature's `start`. */
const struct error *app_start_features(struct arena *arena,
                                       const struct services *services) MUST_CHECK;
