/* The queries of the job that corrects the media types of assets' files. */
#include "delivery/stale_types.h"
#include "features/assets/rules.h"

static const char *topic_of(struct arena *arena, int64_t id)
{
    (void)arena;
    (void)id;
    return ASSETS_TOPIC;
}

static const struct stale_types assets = {
    .select_sql = "SELECT id, storage_key, file_name, file_size, file_type AS media_type,"
                  "  NULL AS hinted_type, NULL AS hinted_name"
                  " FROM asset_files WHERE is_type_stale = 1 LIMIT $1",
    .update_sql = "UPDATE asset_files SET file_type = $3, is_type_stale = 0"
                  " WHERE id = $1 AND storage_key = $2",
    .topic = topic_of,
};

const struct error *assets_refresh_types(struct task *task)
{
    return stale_types_refresh(task, &assets);
}
