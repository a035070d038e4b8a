#include "audit/statistics.h"

#include "core/tallies.h"

#define ADD_TO(column)                                                     \
    {                                                                      \
        .sql = "INSERT INTO daily_counts (day, " column                    \
               ") VALUES ($1, $2) ON CONFLICT (day) DO UPDATE SET " column \
               " = daily_counts." column " + $2"                           \
    }

void statistics_count(struct task *task, enum statistic statistic)
{
    static const struct tally_kind kinds[STATISTIC_COUNT] = {
        [STATISTIC_DOWNLOADS] = ADD_TO("downloads"),
        [STATISTIC_REFUSALS] = ADD_TO("refusals"),
        [STATISTIC_REDEMPTIONS] = ADD_TO("redemptions"),
    };
    atomic_fetch_add_explicit(&task->services->statistics->totals[statistic], 1,
                              memory_order_relaxed);
    tally_count(task, &kinds[statistic], task->now / DAY);
}

const struct error *statistics_by_day(struct db *db, int64_t first_day, const struct row **days)
{
    return db_select(db, "SELECT * FROM daily_counts WHERE day >= $1 ORDER BY day",
                     VALUES(db_integer(first_day)), days);
}
