#include "features/orders/settings.h"

#define SETTING(member, kind) SETTING_OF(struct order_settings, member, kind)

static const struct setting rows[] = {
    {SETTING(rate_limit_checkout, INTEGER), .default_value = "20", .minimum = 1,
     .maximum = INT32_MAX, .help = "Checkouts a minute from one address."},
    {SETTING(order_find_rate, INTEGER), .default_value = "2000", .minimum = 1,
     .maximum = SETTING_MAX_COUNT,
     .help = "How often buyers may ask for their purchases in an hour, on the whole site."},
    {SETTING(max_pending_orders, INTEGER), .default_value = "10000", .minimum = 1,
     .maximum = 1000000, .help = "How many orders may wait for their payment at once."},
    {SETTING(manual_order_lifetime, DURATION), .default_value = "7d", .minimum = HOUR,
     .maximum = YEAR, .help = "How long a buyer is given to pay by the manual method."},
    {SETTING(unpaid_order_retention, DURATION), .default_value = "30d", .minimum = 7 * DAY,
     .maximum = YEAR,
     .help = "How long an expired order is kept, so that a late payment can be honoured."},
    {SETTING(stripe_api_url, URL), .default_value = "https://api.stripe.com",
     .help = "Stripe's API."},
    {SETTING(midtrans_snap_url, URL), .default_description = "Midtrans's, live or sandbox",
     .help = "Where Midtrans makes payment pages, in place of https://app.midtrans.com."},
    {SETTING(midtrans_api_url, URL), .default_description = "Midtrans's, live or sandbox",
     .help = "Where Midtrans is asked about payments, in place of https://api.midtrans.com."},
    {0},
};

const struct setting_group order_setting_group = {rows, sizeof(struct order_settings)};
