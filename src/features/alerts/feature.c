#include "features/alerts/alerts.h"

#include "features/alerts/alert_mail.h"
#include "features/alerts/countries.h"
#include "features/alerts/route_parts.h"
#include "features/alerts/rules.h"
#include "features/alerts/user_data.h"
#include "features/alerts/wording.h"

static const struct route *const routes[] = {audit_routes, alert_routes, NULL};

static const struct mail_kind *const mail_kinds[] = {&alert_mail, NULL};

static const struct job jobs[] = {
    {.name = "review keys and alerts", .interval = 10 * MINUTE, .run = alerts_review},
    {.name = "check the disk",
     .interval = 10 * MINUTE,
     .run = alerts_check_disk,
     .ignores_clock = true},
    {0},
};

static const struct menu_entry menu[] = {
    {MENU_MONITORING, 10, "Audit log", "/admin/audit", NULL},
    {MENU_MONITORING, 20, "Alerts", "/admin/alerts", NULL},
    {0},
};

const struct feature alerts_feature = {
    .routes = routes,
    .wording = &alert_wording,
    .jobs = jobs,
    .user_data = &alert_user_data,
    .settings = &alert_setting_group,
    .menu = menu,
    .mail_kinds = mail_kinds,
    .event_types = "alert",
    .observer = {.observe = alerts_observe},
    .housekeeping_tables = "alerts, alert_signals",
    .open = alerts_open_countries,
};
