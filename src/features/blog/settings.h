/* The settings of this feature. settings.c describes each. */
#pragma once

#include "config/settings.h"

struct blog_settings {
    int64_t comment_rate;
    int64_t max_waiting_comments;
    int64_t mail_comment_interval;
};

extern const struct setting_group blog_setting_group;

static inline const struct blog_settings *blog_settings(const struct settings *settings)
{
    return settings_of_group(settings, &blog_setting_group);
}
