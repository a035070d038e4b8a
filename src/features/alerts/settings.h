/* The settings of this feature. settings.c describes each. */
#pragma once

#include "config/settings.h"

struct alert_settings {
    int64_t alert_failed_logins;
    int64_t alert_failed_attempts;
    int64_t alert_downloads;
    int64_t alert_key_notice;
    int64_t alert_disk_percent;
    const char *geoip_database;
    int64_t mail_alert_rate;
};

extern const struct setting_group alert_setting_group;

static inline const struct alert_settings *alert_settings(const struct settings *settings)
{
    return settings_of_group(settings, &alert_setting_group);
}
