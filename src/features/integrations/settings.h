/* The settings of this feature. settings.c describes each. */
#pragma once

#include "config/settings.h"

struct integration_settings {
    int64_t outbox_patience;
    bool webhook_allow_private;
    const char *google_auth_url;
    const char *google_token_url;
    const char *google_sheets_url;
};

extern const struct setting_group integration_setting_group;

static inline const struct integration_settings *
integration_settings(const struct settings *settings)
{
    return settings_of_group(settings, &integration_setting_group);
}
