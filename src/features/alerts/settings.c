#include "features/alerts/settings.h"

#define SETTING(member, kind) SETTING_OF(struct alert_settings, member, kind)

static const struct setting rows[] = {
    {SETTING(alert_failed_logins, INTEGER), .default_value = "5", .minimum = 1,
     .maximum = SETTING_MAX_COUNT,
     .help = "Failed logins or bad tokens in a minute from one address that raise an alert."},
    {SETTING(alert_failed_attempts, INTEGER), .default_value = "10", .minimum = 1,
     .maximum = SETTING_MAX_COUNT,
     .help = "An address with more failed attempts than this in an hour is flagged."},
    {SETTING(alert_downloads, INTEGER), .default_value = "100", .minimum = 1,
     .maximum = SETTING_MAX_COUNT,
     .help = "Downloads in a minute with one package token that raise an alert."},
    {SETTING(alert_key_notice, DURATION), .default_value = "7d", .maximum = YEAR,
     .help = "How long before a client key expires an alert says so."},
    {SETTING(alert_disk_percent, INTEGER), .default_value = "5", .maximum = 100,
     .help = "An alert is raised when less than this percentage of the disk is free."},
    {SETTING(geoip_database, TEXT), .help = "A country or city file in MaxMind's format."},
    {SETTING(mail_alert_rate, INTEGER), .default_value = "30", .minimum = 1,
     .maximum = SETTING_MAX_COUNT,
     .help = "The most alerts of one rule that are mailed in an hour."},
    {0},
};

const struct setting_group alert_setting_group = {rows, sizeof(struct alert_settings)};
