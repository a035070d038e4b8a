#include "features/integrations/settings.h"

#define SETTING(member, kind) SETTING_OF(struct integration_settings, member, kind)

static const struct setting rows[] = {
    {SETTING(outbox_patience, DURATION), .default_value = "3d", .minimum = MINUTE, .maximum = YEAR,
     .help = "How long a notice is retried before it is given up."},
    {SETTING(webhook_allow_private, BOOLEAN), .default_value = "false",
     .help = "Whether webhooks may go to private and loopback addresses."},
    {SETTING(google_auth_url, URL), .default_value = "https://accounts.google.com/o/oauth2/v2/auth",
     .help = "Where an admin gives Google's consent."},
    {SETTING(google_token_url, URL), .default_value = "https://oauth2.googleapis.com/token",
     .help = "Where Google gives tokens."},
    {SETTING(google_sheets_url, URL), .default_value = "https://sheets.googleapis.com",
     .help = "Google's Sheets API."},
    {0},
};

const struct setting_group integration_setting_group = {rows, sizeof(struct integration_settings)};
