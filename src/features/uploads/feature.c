#include "features/uploads/protocol.h"
#include "features/uploads/rules.h"
#include "features/uploads/settings.h"
#include "features/uploads/user_data.h"

static const struct setting setting_rows[] = {
    {SETTING_OF(struct upload_settings, upload_budget, SIZE), .default_value = "50GiB",
     .minimum = 1, .maximum = 100 * TIB,
     .help = "The total size of the resumable uploads that one user or client may have begun and "
             "not yet used."},
    {0},
};

const struct setting_group upload_setting_group = {setting_rows, sizeof(struct upload_settings)};

static const struct job jobs[] = {
    {.name = "prune resumable uploads", .interval = 10 * MINUTE, .run = uploads_prune},
    {0},
};

const struct feature uploads_feature = {
    .routes = (const struct route *const[]){upload_routes, NULL},
    .jobs = jobs,
    .user_data = &upload_user_data,
    .settings = &upload_setting_group,
};
