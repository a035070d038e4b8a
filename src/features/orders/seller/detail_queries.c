#include "features/orders/seller/detail_queries.h"

const struct error *detail_query_downloads(struct db *db, const struct row *order,
                                           const struct row **files)
{
    return db_select(db,
                     "SELECT f.id AS file_id, f.title, coalesce(c.downloads, 0) AS downloads"
                     " FROM rights r JOIN asset_files f ON f.asset_id = r.asset_id"
                     " LEFT JOIN right_counts c ON c.right_id = r.id AND c.file_id = f.id"
                     " WHERE r.id = $1 ORDER BY f.position",
                     VALUES(db_integer(row_integer(order, "right_id"))), files);
}

const struct error *detail_query_right(struct db *db, const struct row *order,
                                       const struct row **right)
{
    return db_select(db, "SELECT max_downloads, available_until FROM rights WHERE id = $1",
                     VALUES(db_integer(row_integer(order, "right_id"))), right);
}
