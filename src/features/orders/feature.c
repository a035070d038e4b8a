#include "features/orders/orders.h"

#include "features/orders/letters/letters.h"
#include "features/orders/methods/midtrans/midtrans.h"
#include "features/orders/methods/stripe/stripe.h"
#include "features/orders/route_parts.h"
#include "features/orders/seller/seller.h"
#include "features/orders/settings.h"
#include "features/orders/user_data.h"
#include "features/orders/wording.h"

static const struct route *const routes[] = {
    order_buyer_routes,
    order_mail_routes,
    order_staff_routes,
    seller_routes,
    manual_routes,
    stripe_account_routes,
    stripe_notification_routes,
    midtrans_setup_routes,
    midtrans_notification_routes,
    NULL,
};

static const struct integration_kind *const integration_kinds[] = {
    &manual_kind,
    &stripe_kind,
    &midtrans_kind,
    NULL,
};

static const struct job jobs[] = {
    {.name = CHECK_ORDERS_JOB, .interval = MINUTE, .run = orders_check_due, .ignores_clock = true},
    {.name = "clear unpaid orders", .interval = HOUR, .run = orders_clear_unpaid},
    {0},
};

static const struct menu_entry menu[] = {{MENU_CONTENT, 25, "Orders", "/admin/orders", NULL}, {0}};

static const struct first_step first_steps[] = {
    {.purpose = "selling",
     .label = "Take payments",
     .hint = "Set up bank transfer, Stripe or Midtrans. Or make codes for a product, and sell them "
             "in another shop.",
     .path = "/admin/integrations",
     .done_sql = "SELECT 1 FROM integrations WHERE kind IN ('manual', 'stripe', 'midtrans')"
                 " UNION ALL SELECT 1 FROM code_batches WHERE created_at <> $1 LIMIT 1"},
    {0},
};

const struct feature orders_feature = {
    .routes = routes,
    .jobs = jobs,
    .user_data = &order_user_data,
    .settings = &order_setting_group,
    .menu = menu,
    .first_steps = first_steps,
    .add_to_dashboard = seller_add_to_dashboard,
    .event_types = ORDER_EVENT_TYPES,
    .wording = &order_wording,
    .integration_kinds = integration_kinds,
    .mail_kinds = order_mail_kinds,
    .right_source = &order_right_source,
    .describe_checkout = payment_methods_describe,
};
