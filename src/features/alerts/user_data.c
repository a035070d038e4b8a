#include "features/alerts/user_data.h"

static const struct member country_shape[] = {{.name = "country"}, {0}};

static const struct user_data_list lists[] = {
    {"countries",
     "SELECT * FROM user_countries WHERE user_id = $1 AND id > $2 ORDER BY id LIMIT $3",
     country_shape},
    {0},
};

static const struct erasure erasures[] = {
    {.sql = DELETE_BATCH("user_countries", "user_id = $1")},
    {.sql = DELETE_BATCH("alerts", "rule = 'new_country' AND subject LIKE 'user:' || $1 || ' %'")},
    {0},
};

const struct user_data alert_user_data = {.lists = lists, .erasures = erasures};
