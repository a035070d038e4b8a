/* Turns the text of one setting into its typed value. Private to config/. */
#pragma once

#include "config/settings.h"

/* Stores the value in `member` and returns NULL, or returns what is wrong with it as the rest of a
 * sentence that starts with the setting's name: "must be a whole number from 1 to 256". */
const char *setting_parse(struct arena *arena, const struct setting *setting, struct text value,
                          void *member);
