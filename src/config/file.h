/* Parses the INI file of settings. Private to config/. */
#pragma once

#include "config/settings.h"

/* `sources` has one entry for each row of `table`; this fills those that the file sets. `path` is
 * only for messages. Section headings are allowed and ignored. */
const struct error *settings_file_parse(struct arena *arena, const struct setting *table,
                                        const char *path, struct text saved,
                                        struct setting_source *sources) MUST_CHECK;
