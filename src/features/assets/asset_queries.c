#include "features/assets/queries.h"

#include "delivery/images/images.h"

#define COLUMNS                                                                           \
    "a.*, f.file_name, f.file_size, f.file_type, f.sha256,"                               \
    " (SELECT count(*) FROM asset_files WHERE asset_id = a.id) AS file_count,"            \
    " (SELECT CAST(sum(file_size) AS BIGINT) FROM asset_files WHERE asset_id = a.id) AS " \
    "total_size"
#define ASSETS " FROM assets a JOIN asset_files f ON f.asset_id = a.id AND f.position = 1"
#define MATCHING "(lower(a.title) LIKE $1 ESCAPE '\\' OR lower(a.summary) LIKE $1 ESCAPE '\\')"
#define LISTED ASSETS " WHERE " MATCHING " AND a.is_published + $2 > 0"
#define BOUGHT                                                                \
    ASSETS " WHERE " MATCHING " AND a.id IN (SELECT r.asset_id FROM rights r" \
           "  LEFT JOIN code_batches b ON b.id = r.batch_id"                  \
           "  WHERE r.user_id = $2 AND r.revoked_at IS NULL AND b.revoked_at IS NULL)"

const struct image_owner asset_image_owner = {
    .kind = "asset",
    .select_sql = "SELECT title, '/admin/assets/' || id AS path FROM assets WHERE id = $1",
};

const struct error *asset_query_by_id(struct db *db, int64_t id, const struct row **asset)
{
    return db_select(db, "SELECT " COLUMNS ASSETS " WHERE a.id = $1", VALUES(db_integer(id)),
                     asset);
}

const struct error *asset_query_by_slug(struct db *db, const char *slug, const struct row **asset)
{
    return db_select(db, "SELECT " COLUMNS ASSETS " WHERE a.slug = $1", VALUES(db_text(slug)),
                     asset);
}

const struct error *asset_query_for_download(struct db *db, int64_t id, const struct row **asset)
{
    return db_select(db, "SELECT id, slug, title, type, is_published FROM assets WHERE id = $1",
                     VALUES(db_integer(id)), asset);
}

const struct error *asset_query_list(struct db *db, const struct asset_filter *filter,
                                     const struct row **assets, int64_t *total)
{
    return db_select_page(
        db, LISTED, COLUMNS, "a.id DESC",
        VALUES(db_containing(db->arena, filter->query), db_integer(filter->has_drafts)),
        filter->paging, assets, total);
}

const struct error *asset_query_bought(struct db *db, int64_t user_id,
                                       const struct asset_filter *filter, const struct row **assets,
                                       int64_t *total)
{
    return db_select_page(db, BOUGHT, COLUMNS, "a.id DESC",
                          VALUES(db_containing(db->arena, filter->query), db_integer(user_id)),
                          filter->paging, assets, total);
}

const struct error *asset_query_free_with_price(struct db *db, int64_t count,
                                                const struct row **assets)
{
    return db_select(db,
                     "SELECT id, title FROM assets WHERE type = 'free'"
                     " AND (price IS NOT NULL OR purchase_url IS NOT NULL)"
                     " ORDER BY is_published DESC, id DESC LIMIT $1",
                     VALUES(db_integer(count)), assets);
}

static struct db_value term_value(int64_t term)
{
    return term == SITE_DEFAULT ? db_optional(0) : db_integer(term);
}

const struct error *asset_query_save(struct task *task, const struct asset_record *record,
                                     int64_t *id)
{
    const struct currency *currency = record->amount.currency;
    const struct db_column columns[] = {
        {"title", db_text(record->title)},
        {"slug", db_text(record->slug)},
        {"description", db_text(record->description)},
        {"summary", db_text(record->summary)},
        {"thumbnail", db_text(record->thumbnail)},
        {"type", db_text(record->type)},
        {"price", db_text(record->price)},
        {"price_minor_units", db_optional(record->amount.minor_units)},
        {"currency", db_text(currency == NULL ? NULL : currency->code)},
        {"purchase_url", db_text(record->purchase_url)},
        {"is_published", db_integer(record->is_published)},
        {"max_downloads", term_value(record->terms.max_downloads)},
        {"redownload_window", term_value(record->terms.window)},
        {0},
    };
    return db_save(&task->db, "assets", columns, task->now, id);
}

const struct error *asset_query_touch(struct task *task, int64_t id)
{
    return db_change(&task->db, "UPDATE assets SET updated_at = $2 WHERE id = $1",
                     VALUES(db_integer(id), db_integer(task->now)), NULL);
}

const struct error *asset_query_delete(struct db *db, int64_t id)
{
    return db_change(db, "DELETE FROM assets WHERE id = $1", VALUES(db_integer(id)), NULL);
}

const struct error *asset_query_count_download(struct db *db, int64_t id)
{
    return db_change(db, "UPDATE assets SET download_count = download_count + 1 WHERE id = $1",
                     VALUES(db_integer(id)), NULL);
}

const struct error *assets_overview(struct task *task, int64_t count, const struct row **top,
                                    int64_t *size)
{
    TRY(db_number(&task->db, "SELECT sum(file_size) FROM asset_files", NO_VALUES, size));
    return db_select(&task->db,
                     "SELECT title AS name, 'asset' AS kind, '/admin/assets/' || id AS path,"
                     " download_count AS downloads FROM assets WHERE download_count > 0"
                     " ORDER BY download_count DESC LIMIT $1",
                     VALUES(db_integer(count)), top);
}
