/* The settings of this feature. feature.c describes each. */
#pragma once

#include "config/settings.h"

struct upload_settings {
    int64_t upload_budget;
};

extern const struct setting_group upload_setting_group;

static inline const struct upload_settings *upload_settings(const struct settings *settings)
{
    return settings_of_group(settings, &upload_setting_group);
}
