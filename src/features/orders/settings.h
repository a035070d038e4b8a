/* The settings of this feature. settings.c describes each. */
#pragma once

#include "config/settings.h"

struct order_settings {
    int64_t rate_limit_checkout;
    int64_t order_find_rate;
    int64_t max_pending_orders;
    int64_t manual_order_lifetime;
    int64_t unpaid_order_retention;
    const char *stripe_api_url;
    const char *midtrans_snap_url; /* NULL for Midtrans's own */
    const char *midtrans_api_url;  /* NULL for Midtrans's own */
};

extern const struct setting_group order_setting_group;

static inline const struct order_settings *order_settings(const struct settings *settings)
{
    return settings_of_group(settings, &order_setting_group);
}
