#include "features/assets/settings.h"

#define SETTING(member, kind) SETTING_OF(struct asset_settings, member, kind)

static const struct setting rows[] = {
    {SETTING(asset_max_upload, SIZE), .default_value = "5GiB", .minimum = 1, .maximum = 5 * TIB,
     .is_in_templates = true, .help = "The largest file of an asset."},
    {SETTING(max_downloads, INTEGER), .default_value = "3", .minimum = 1, .maximum = 1000000,
     .is_in_templates = true,
     .help = "How often a buyer may download each file, unless the asset or the batch says."},
    {SETTING(redownload_window, DURATION), .default_value = "30d", .minimum = MINUTE,
     .maximum = 100 * YEAR, .is_in_templates = true,
     .help = "How long after redeeming a buyer may download, unless the asset says."},
    {SETTING(idempotency_window, DURATION), .default_value = "1d", .minimum = MINUTE,
     .maximum = YEAR, .help = "How long a repeated Idempotency-Key gets the same codes."},
    {0},
};

const struct setting_group asset_setting_group = {rows, sizeof(struct asset_settings)};
