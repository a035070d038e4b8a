/* The INI file of settings. Private to the settings. */
#pragma once

#include "config/settings.h"

/* Fills the entries of `sources`, one for each row of the table, that the file names. `path` is
 * only for messages. Section headings are allowed and mean nothing. */
const struct error *settings_file_parse(struct arena *arena, const struct setting *table,
                                        const char *path, struct text saved,
                                        struct setting_source *sources) MUST_CHECK;
