#include "delivery/single_use/settings.h"

#define SETTING(member, kind) SETTING_OF(struct download_settings, member, kind)

static const struct setting rows[] = {
    {SETTING(download_token_lifetime, DURATION), .default_value = "5m", .minimum = SECOND,
     .maximum = DAY, .help = "How long a download token waits for its first use."},
    {SETTING(download_token_rate, INTEGER), .default_value = "10", .minimum = 1,
     .maximum = SETTING_MAX_COUNT,
     .help = "Download tokens that one address may ask for in a minute. A request that names one "
             "of several files counts for that file alone, up to 30 times as many in all."},
    {SETTING(resume_window, DURATION), .default_value = "6h", .maximum = 30 * DAY,
     .help = "How long after its start a download can be resumed; 0 for not at all."},
    {SETTING(max_resumes, INTEGER), .default_value = "32", .maximum = 10000,
     .help = "How many further requests a download may make. One that has fetched a large part "
             "of the file is not counted."},
    {SETTING(free_retries, INTEGER), .default_value = "3", .maximum = 1000,
     .help = "How often a download that broke off may be started again for free: for each file of "
             "a code, "
             "and for each download that a link allows."},
    {0},
};

const struct setting_group download_setting_group = {rows, sizeof(struct download_settings)};
