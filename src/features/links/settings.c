#include "features/links/settings.h"

#define SETTING(member, kind) SETTING_OF(struct link_settings, member, kind)

static const struct setting rows[] = {
    {SETTING(allowed_domains, DOMAINS), .default_description = "any",
     .help = "The domains of a new permanent link that names none."},
    {SETTING(link_max_upload, SIZE), .default_value = "50MiB", .minimum = 1, .maximum = 5 * TIB,
     .is_in_templates = true,
     .help = "The largest file that can be uploaded for a link. Staff in the browser may go "
             "up to `asset_max_upload`, and `postern put` has no limit."},
    {SETTING(link_expires_in, DURATION), .default_value = "1h", .minimum = MINUTE,
     .maximum = 7 * DAY, .help = "The life of a temporary link that names none."},
    {SETTING(link_expires_years, INTEGER), .default_value = "20", .minimum = 1, .maximum = 100,
     .help = "The life in years of a permanent link that names none."},
    {SETTING(link_temporary_max_age, DURATION), .default_value = "1h", .maximum = 7 * DAY,
     .help = "How long caches may keep the file of a temporary link that has no `max_age`."},
    {SETTING(link_permanent_max_age, DURATION), .default_value = "365d", .maximum = 10 * YEAR,
     .help = "How long caches may keep the file of a permanent link that has no `max_age`, even "
             "once it is revoked."},
    {SETTING(link_file_retention, DURATION), .default_description = "keep", .minimum = SECOND,
     .maximum = 100 * YEAR, .help = "Delete an uploaded file this long after its last link ended."},
    {SETTING(link_access_rows, INTEGER), .default_value = "5000", .minimum = 1, .maximum = 1000000,
     .help = "How many rows a node adds to the access log of links in an hour. Further deliveries "
             "are counted in summaries."},
    {0},
};

const struct setting_group link_setting_group = {rows, sizeof(struct link_settings)};
