/* The settings of the mirror. settings.c describes each. */
#pragma once

#include "config/settings.h"

enum mirror_access {
    MIRROR_FOR_TOKENS,
    MIRROR_FOR_ANYONE
};

struct mirror_settings {
    const char *pub_upstream; /* NULL if the mirror is off; never ends in a slash */
    int mirror_access;
    struct strings mirror_block;
    struct strings mirror_allow;
    int64_t mirror_size;
    int64_t mirror_timeout;
    int64_t mirror_anonymous_fetches;
};

extern const struct setting_group mirror_setting_group;

static inline const struct mirror_settings *mirror_settings(const struct settings *settings)
{
    return settings_of_group(settings, &mirror_setting_group);
}
