#include "features/blog/settings.h"

#define SETTING(member, kind) SETTING_OF(struct blog_settings, member, kind)

static const struct setting rows[] = {
    {SETTING(comment_rate, INTEGER), .default_value = "5", .minimum = 1,
     .maximum = SETTING_MAX_COUNT, .help = "Comments that one address may send in a minute."},
    {SETTING(max_waiting_comments, INTEGER), .default_value = "1000", .minimum = 1,
     .maximum = SETTING_MAX_COUNT, .help = "The most comments that may wait for moderation."},
    {SETTING(mail_comment_interval, DURATION), .default_value = "10m", .maximum = YEAR,
     .help = "The minimum time between two mails about waiting comments."},
    {0},
};

const struct setting_group blog_setting_group = {rows, sizeof(struct blog_settings)};
