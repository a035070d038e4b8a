/* Every statement here takes the same values:
 *
 *     $1 limit     $4 to               $7 status    $10 text     $13 reference
 *     $2 offset    $5 last_created_at  $8 method    $11 email    $14 pattern of the text
 *     $3 from      $6 last_id          $9 asset_id  $12 id       $15 pattern of the reference */
#include "features/orders/seller/list_queries.h"

#include "features/orders/methods/method.h"

enum {
    MAX_PRODUCTS_OFFERED = 500,
    /* A shorter part of a reference would match orders by chance. */
    MIN_REFERENCE_PART_LENGTH = 5,
};

#define NEWEST_FIRST " ORDER BY created_at DESC, id DESC"
#define IS_IN_DATES "created_at >= $3 AND created_at < $4"
#define IS_NOT_YET_SENT "created_at >= $3 AND (created_at, id) < ($5, $6)"
#define HAS_PROBLEM "problem IS NOT NULL AND status <> 'refunded'"

/* A bank statement runs a reference together with other words, so each run of ten characters is
 * looked up. */
#define EXACT_MATCHES                                                                    \
    "WITH RECURSIVE starts (place) AS"                                                   \
    " (SELECT 1 UNION ALL SELECT place + 1 FROM starts WHERE place + 10 <= length($13))" \
    " SELECT id FROM orders WHERE reference IN"                                          \
    " (SELECT substr($13, place, 5) || '-' || substr($13, place + 5, 5) FROM starts)"    \
    " UNION ALL SELECT id FROM orders WHERE email = $11"                                 \
    " UNION ALL SELECT id FROM orders WHERE checkout_id = $10"                           \
    " UNION ALL SELECT id FROM orders WHERE payment_id = $10"                            \
    " UNION ALL SELECT id FROM orders WHERE id = $12"

#define HAS_PART                                                                         \
    "(id = $12 OR email LIKE $14 ESCAPE '\\' OR lower(asset_title) LIKE $14 ESCAPE '\\'" \
    " OR replace(reference, '-', '') LIKE $15)"

/* Selects the id and created_at of orders from each pair of a status and a method that the filter
 * allows. Every pair is one range of an index, already in the list's order, so no combination of
 * filters reads an order that it then drops. `ending` follows each pair's conditions. */
static const char *ranges_of(struct arena *arena, const struct order_filter *filter,
                             const char *bounds, const char *ending)
{
    struct strings statuses = strings_split(arena, TEXT(ORDER_STATUSES), ",");
    struct strings ranges = {0};
    for (size_t index = 0; index < statuses.count; index++) {
        const char *status = statuses.items[index];
        for (const struct payment_method *const *next = payment_methods; *next != NULL; next++) {
            const char *method = (*next)->kind->name;
            if ((filter->status != NULL && !string_equals(filter->status, status)) ||
                (filter->method != NULL && !string_equals(filter->method, method))) {
                continue;
            }
            strings_add(arena, &ranges,
                        arena_format(arena,
                                     "SELECT * FROM (SELECT id, created_at FROM orders WHERE %s"
                                     "status = '%s' AND method = '%s' AND %s%s) one_range",
                                     filter->asset_id != 0 ? "asset_id = $9 AND " : "", status,
                                     method, bounds, ending));
        }
    }
    return strings_join(arena, ranges, " UNION ALL ");
}

/* Selects the ids of the few orders among which a search, or the filter for problems, chooses. */
static const char *candidates_of(struct arena *arena, const struct order_filter *filter)
{
    if (filter->search.kind == SEARCH_EXACT) {
        return EXACT_MATCHES;
    }
    if (filter->has_problem) {
        return "SELECT id FROM orders WHERE " HAS_PROBLEM;
    }
    const char *ending = arena_format(arena, NEWEST_FIRST " LIMIT %d", MAX_SCANNED_ORDERS);
    return arena_format(arena,
                        "SELECT id FROM (SELECT * FROM (%s) ranges%s) newest UNION ALL SELECT $12",
                        ranges_of(arena, filter, IS_IN_DATES, ending), ending);
}

/* Selects the id and created_at of at least the newest $1 + $2 matching orders. */
static const char *matches_of(struct arena *arena, const struct order_filter *filter)
{
    if (filter->search.kind == SEARCH_NONE && !filter->has_problem) {
        return ranges_of(arena, filter, IS_NOT_YET_SENT, NEWEST_FIRST " LIMIT $1 + $2");
    }
    /* The LIMIT also keeps the planner from starting with the index of another condition. */
    return arena_format(
        arena,
        "SELECT id, created_at FROM (SELECT id, created_at, status, method, asset_id, problem,"
        " email, asset_title, reference FROM orders WHERE id IN (%s) LIMIT %d) candidates"
        " WHERE " IS_NOT_YET_SENT " AND status = coalesce($7, status)"
        " AND method = coalesce($8, method) AND $9 IN (0, asset_id)%s%s",
        candidates_of(arena, filter), MAX_LISTED_ORDERS,
        filter->has_problem ? " AND " HAS_PROBLEM : "",
        filter->search.kind == SEARCH_PART ? " AND " HAS_PART : "");
}

static const struct error *select_by(struct db *db, const char *sql_format,
                                     const struct order_filter *filter, struct paging paging,
                                     const struct row **rows)
{
    struct arena *arena = db->arena;
    const struct order_search *search = &filter->search;
    const char *reference_pattern = NULL;
    if (text_of(search->reference).length >= MIN_REFERENCE_PART_LENGTH) {
        reference_pattern = arena_format(arena, "%%%s%%", search->reference);
    }
    int64_t last_created_at = filter->last_id != 0 ? filter->last_created_at : filter->to;
    return db_select(
        db, arena_format(arena, sql_format, matches_of(arena, filter)),
        VALUES(db_integer(paging.per_page), db_integer(paging.offset), db_integer(filter->from),
               db_integer(filter->to), db_integer(last_created_at), db_integer(filter->last_id),
               db_text(filter->status), db_text(filter->method), db_integer(filter->asset_id),
               db_text(search->text), db_text(search->email), db_integer(search->id),
               db_text(search->reference), db_containing(arena, search->text),
               db_text(reference_pattern)),
        rows);
}

const struct error *list_query_orders(struct db *db, const struct order_filter *filter,
                                      struct paging paging, const struct row **orders)
{
    return select_by(db,
                     "SELECT * FROM orders WHERE id IN (SELECT id FROM (%s) matches" NEWEST_FIRST
                     " LIMIT $1 OFFSET $2)" NEWEST_FIRST,
                     filter, paging, orders);
}

const struct error *list_query_count(struct db *db, const struct order_filter *filter,
                                     int64_t limit, int64_t *count)
{
    const struct row *row = NULL;
    TRY(select_by(db, "SELECT count(*) AS total FROM (SELECT 1 FROM (%s) matches LIMIT $1) counted",
                  filter, (struct paging){.per_page = limit}, &row));
    *count = row_integer(row, "total");
    return NULL;
}

const struct error *list_query_product_named(struct db *db, const char *title, int64_t *asset_id)
{
    return db_number(db,
                     "SELECT min(id) FROM assets WHERE lower(title) = lower($1)"
                     " HAVING count(*) = 1",
                     VALUES(db_text(title)), asset_id);
}

const struct error *list_query_products(struct db *db, const struct row **products)
{
    return db_select(db,
                     "SELECT id, title FROM assets WHERE price_minor_units IS NOT NULL"
                     " ORDER BY lower(title), id LIMIT $1",
                     VALUES(db_integer(MAX_PRODUCTS_OFFERED)), products);
}
