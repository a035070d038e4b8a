#include "features/orders/orders.h"

#include "features/orders/letters/letters.h"
#include "features/orders/methods/stripe/stripe.h"
#include "features/orders/route_parts.h"
#include "features/orders/settings.h"
#include "features/orders/wording.h"

static const struct route *const routes[] = {
    order_buyer_routes,
    order_mail_routes,
    order_staff_routes,
    manual_routes,
    stripe_account_routes,
    stripe_notification_routes,
    NULL,
};

static const struct integration_kind *const integration_kinds[] = {
    &manual_kind,
    &stripe_kind,
    NULL,
};

static const struct job jobs[] = {
    {.name = CHECK_ORDERS_JOB, .interval = MINUTE, .run = orders_check_due, .ignores_clock = true},
    {.name = "clear unpaid orders", .interval = HOUR, .run = orders_clear_unpaid},
    {0},
};

const struct feature orders_feature = {
    .routes = routes,
    .jobs = jobs,
    .settings = &order_setting_group,
    .event_types = ORDER_EVENT_TYPES,
    .wording = &order_wording,
    .integration_kinds = integration_kinds,
    .mail_kinds = order_mail_kinds,
    .right_source = &order_right_source,
    .describe_checkout = payment_methods_describe,
};
