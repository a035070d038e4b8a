/* Who uses the mirror: a count of downloads for each account, and one for all anonymous callers. */
#pragma once

#include "features/packages/access.h"
#include "features/user_data.h"

/* Counts one download in memory. `principal` is NULL for an anonymous caller. It never blocks. */
void mirror_usage_count(struct task *task, const struct principal *principal);

extern const struct user_data mirror_user_data;
