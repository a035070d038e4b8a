#include "features/integrations/integrations.h"

#include "features/integrations/rules.h"
#include "features/integrations/user_data.h"
#include "features/integrations/wording.h"

static const struct route *const routes[] = {integration_routes, NULL};

static const struct integration_kind *const kinds[] = {&mail_integration, &webhook_integration,
                                                       &sheets_integration, NULL};

static const struct mail_kind *const mail_kinds[] = {&test_mail, NULL};

static const struct job jobs[] = {
    {.name = "prune the outbox", .interval = HOUR, .run = integrations_prune},
    {0},
};

static const struct menu_entry menu[] = {
    {MENU_MONITORING, 30, "Integrations", "/admin/integrations", NULL},
    {0},
};

const struct feature integrations_feature = {
    .routes = routes,
    .wording = &integration_wording,
    .jobs = jobs,
    .user_data = &integration_user_data,
    .settings = &integration_setting_group,
    .menu = menu,
    .integration_kinds = kinds,
    .mail_kinds = mail_kinds,
    .mailer = &outbox_mailer,
    .observer = {.wants_ids = integrations_subscribed_types, .observe = integrations_observe},
    .diagnose = integrations_diagnose,
    .start = integrations_start,
};
