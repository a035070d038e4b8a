#include "features/packages/mirror/upkeep/usage.h"

#include "core/tallies.h"

/* `source` gives the account, the user and the organisation. It selects nothing for an account that
 * was deleted while its count was still in memory. */
#define USAGE_SQL(source)                                                               \
    "INSERT INTO mirror_usage (download_count, last_used_at, account, user_id, org_id)" \
    " SELECT $2, $3, " source " ON CONFLICT (account) DO UPDATE SET"                    \
    " download_count = mirror_usage.download_count + $2, last_used_at = $3"

static const struct tally_kind by_user = {
    USAGE_SQL("'user:' || id, id, NULL FROM users WHERE id = $1 AND deleted_at IS NULL")};
static const struct tally_kind by_org = {
    USAGE_SQL("'org:' || id, NULL, id FROM organizations WHERE id = $1")};
static const struct tally_kind by_anonymous = {USAGE_SQL("'anonymous', NULL, NULL WHERE true")};

void mirror_usage_count(struct task *task, const struct principal *principal)
{
    if (principal == NULL) {
        tally_count(task, &by_anonymous, 0);
    } else if (principal->owner.org_id != 0) {
        tally_count(task, &by_org, principal->owner.org_id);
    } else {
        tally_count(task, &by_user, principal->owner.user_id);
    }
}

static const struct member usage_shape[] = {
    {.name = "download_count", .type = MEMBER_INTEGER},
    {.name = "last_used_at", .type = MEMBER_TIME},
    {0},
};

static const struct user_data_list lists[] = {
    {"mirror_usage",
     "SELECT * FROM mirror_usage WHERE user_id = $1 AND id > $2 ORDER BY id LIMIT $3", usage_shape},
    {0},
};

static const struct erasure erasures[] = {{.sql = DELETE_BATCH("mirror_usage", "user_id = $1")},
                                          {0}};

const struct user_data mirror_user_data = {.lists = lists, .erasures = erasures};
