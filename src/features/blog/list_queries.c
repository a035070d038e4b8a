/* Which posts a list or a search shows. Search is the one place where the databases need different
 * SQL. $1 is the time, $2 the category and $3 the terms. */
#include "features/blog/queries.h"

#include "features/blog/terms.h"

/* Ranking reads every match, so matches are ranked this many at a time, from the newest. */
enum {
    RANKING_BATCH_SIZE = 1000
};

struct search_dialect {
    const char *source;
    const char *newest_first;
    const char *rank; /* the lowest is the best */
    const char *term_separator;
};

/* The terms are in lower case, so none is an operator. */
static const struct search_dialect sqlite = {
    .source = " FROM post_search CROSS JOIN posts p"
              " WHERE p.id = post_search.rowid AND post_search MATCH $3",
    .newest_first = "post_search.rowid DESC",
    .rank = "bm25(post_search, 10, 1)",
    .term_separator = " ",
};

/* The column `weighted` omits what PostgreSQL does not consider a word, such as an emoji, so a
 * match in the title breaks ties. */
static const struct search_dialect postgres = {
    .source = " FROM posts p WHERE p.matched @@ $3::tsquery",
    .newest_first = "p.id DESC",
    .rank = "-ts_rank(p.weighted, $3::tsquery)"
            " - 1e-6 * (p.title_terms::tsvector @@ $3::tsquery)::int",
    .term_separator = " & ",
};

static const struct search_dialect *dialect_of(struct task *task)
{
    return db_is_postgres(&task->db) ? &postgres : &sqlite;
}

static const char *from_clause(struct task *task, const struct post_filter *filter)
{
    return arena_format(task->arena, "%s%s%s",
                        filter->query != NULL ? dialect_of(task)->source
                                              : " FROM posts p WHERE 1 = 1",
                        filter->has_drafts ? "" : " AND " POST_IS_PUBLIC,
                        filter->category_id != 0 ? " AND p.category_id = $2" : "");
}

/* A query without a word matches nothing. */
static const struct error *select_by(struct task *task, const struct post_filter *filter,
                                     const char *sql, int64_t batch_size, const struct row **rows)
{
    const char *terms = "";
    if (filter->query != NULL) {
        terms = strings_join(task->arena, terms_of_query(task->arena, filter->query),
                             dialect_of(task)->term_separator);
    }
    *rows = NULL;
    if (filter->query != NULL && *terms == '\0') {
        return NULL;
    }
    int64_t offset_in_batch = filter->paging.offset % batch_size;
    return db_select(&task->db, sql,
                     VALUES(db_integer(task->now), db_integer(filter->category_id), db_text(terms),
                            db_integer(filter->paging.per_page), db_integer(offset_in_batch),
                            db_integer(batch_size),
                            db_integer(filter->paging.offset - offset_in_batch)),
                     rows);
}

const struct error *post_query_count(struct task *task, const struct post_filter *filter,
                                     int64_t *count)
{
    const char *from = from_clause(task, filter);
    /* Excluding the few hidden posts is far quicker than reading the row of each match. */
    if (filter->query != NULL && !filter->has_drafts && filter->category_id == 0 &&
        !db_is_postgres(&task->db)) {
        from = " FROM post_search WHERE post_search MATCH $3 AND rowid NOT IN"
               " (SELECT id FROM posts WHERE status = 'draft'"
               " UNION ALL SELECT id FROM posts WHERE status = 'published' AND published_at > $1)";
    }
    const struct row *row = NULL;
    TRY(select_by(task, filter, arena_format(task->arena, "SELECT count(*) AS total%s", from),
                  INT64_MAX, &row));
    *count = row == NULL ? 0 : row_integer(row, "total");
    return NULL;
}

const struct error *post_query_ids(struct task *task, const struct post_filter *filter,
                                   const struct row **ids)
{
    const char *from = from_clause(task, filter);
    if (filter->query == NULL) {
        const char *order = filter->has_drafts ? "p.id DESC" : "p.published_at DESC, p.id DESC";
        return select_by(
            task, filter,
            arena_format(task->arena, "SELECT p.id%s ORDER BY %s LIMIT $4 OFFSET $5", from, order),
            INT64_MAX, ids);
    }
    const struct search_dialect *dialect = dialect_of(task);
    const char *sql = arena_format(task->arena,
                                   "SELECT id FROM (SELECT p.id, %s AS place%s"
                                   " ORDER BY %s LIMIT $6 OFFSET $7) stretch"
                                   " ORDER BY place, id DESC LIMIT $4 OFFSET $5",
                                   dialect->rank, from, dialect->newest_first);
    /* The batch is rounded up to whole pages, so that no page spans two batches. */
    int64_t per_page = filter->paging.per_page;
    return select_by(task, filter, sql, (RANKING_BATCH_SIZE + per_page - 1) / per_page * per_page,
                     ids);
}
