/* The country of an address, from a file in MaxMind's format. */
#pragma once

#include "core/task.h"

/* Loads the file that the setting geoip_database names, and starts a thread that reloads it when
 * it changes. Without the setting, `*countries` is NULL. */
const struct error *alerts_open_countries(struct arena *arena, const struct settings *settings,
                                          const void **countries) MUST_CHECK;

/* Returns the ISO 3166 code of the actor's country, from a trusted proxy or else from the file.
 * Returns NULL if neither knows it. */
const char *country_of(struct task *task, const struct actor *actor);
