#include "features/assets/user_data.h"

#include <inttypes.h>

enum {
    MAX_TITLES_SHOWN = 20
};

static const struct member right_shape[] = {
    {.name = "title"},
    {.name = "slug"},
    {.name = "downloads", .type = MEMBER_INTEGER},
    {.name = "max_downloads", .type = MEMBER_INTEGER},
    {.name = "available_until", .type = MEMBER_TIME},
    {.name = "revoked_at", .type = MEMBER_TIME},
    {0},
};

static const struct member code_shape[] = {
    {.name = "title"}, {.name = "prefix"}, {.name = "redeemed_at", .type = MEMBER_TIME}, {0}};

static const struct user_data_list lists[] = {
    {"library",
     "SELECT r.id, a.title, a.slug, nullif(r.max_downloads, 0) AS max_downloads, r.available_until,"
     " coalesce(r.revoked_at, b.revoked_at) AS revoked_at,"
     " (SELECT CAST(coalesce(sum(downloads), 0) AS BIGINT) FROM right_counts"
     "  WHERE right_id = r.id) AS downloads"
     " FROM rights r JOIN assets a ON a.id = r.asset_id"
     " LEFT JOIN code_batches b ON b.id = r.batch_id"
     " WHERE r.user_id = $1 AND r.id > $2 ORDER BY r.id LIMIT $3",
     right_shape},
    {"codes",
     "SELECT c.id, c.prefix, c.redeemed_at, a.title FROM codes c"
     " JOIN code_batches b ON b.id = c.batch_id JOIN assets a ON a.id = b.asset_id"
     " WHERE c.user_id = $1 AND c.id > $2 ORDER BY c.id LIMIT $3",
     code_shape},
    {0},
};

static const struct error *preview(struct task *task, int64_t user_id,
                                   struct deletion_preview *preview)
{
    struct arena *arena = task->arena;
    const struct row *asset = NULL;
    TRY(db_select(&task->db,
                  "SELECT title, count(*) OVER () AS total FROM assets WHERE id IN (SELECT asset_id"
                  " FROM rights WHERE user_id = $1 AND batch_id IS NOT NULL AND revoked_at IS NULL)"
                  " ORDER BY title LIMIT $2",
                  VALUES(db_integer(user_id), db_integer(MAX_TITLES_SHOWN)), &asset));
    if (asset == NULL) {
        return NULL;
    }
    int64_t others = row_integer(asset, "total") - MAX_TITLES_SHOWN;
    struct strings titles = {0};
    for (; asset != NULL; asset = asset->next) {
        strings_add(arena, &titles, arena_format(arena, "“%s”", row_text(asset, "title")));
    }
    if (others > 0) {
        strings_add(arena, &titles, arena_format(arena, "and %" PRId64 " more", others));
    }
    strings_add(arena, &preview->removed,
                arena_format(arena,
                             "The purchases that came from a code: %s. The codes cannot be "
                             "redeemed again, so download the files first.",
                             strings_join(arena, titles, ", ")));
    return NULL;
}

/* A right stays, since an order's link reaches it by its id. A code goes on pointing to the
 * anonymous user, which keeps it redeemed. */
static const struct erasure erasures[] = {{.sql = DETACH_BATCH("rights", "")}, {0}};

const struct user_data asset_user_data = {.lists = lists, .preview = preview, .erasures = erasures};
