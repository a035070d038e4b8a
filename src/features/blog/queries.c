#include "features/blog/queries.h"

#define SHARED_COLUMNS                                                                            \
    "p.id, p.status, p.published_at, p.author_id, p.revision, p.created_at, p.updated_at,"        \
    " p.slug, p.title, p.thumbnail, p.excerpt, p.opening, p.meta_title, p.meta_description,"      \
    " coalesce(p.excerpt, p.opening) AS summary, coalesce(u.display_name, u.username) AS author," \
    " (" POST_IS_PUBLIC ") AS is_public"
#define POST_COLUMNS                                                           \
    SHARED_COLUMNS ", 'post' AS kind, p.category_id, c.name AS category_name," \
                   " c.slug AS category_slug"
#define PAGE_COLUMNS SHARED_COLUMNS ", 'page' AS kind"
#define FROM_POST_BY_ID                                     \
    " FROM posts p LEFT JOIN users u ON u.id = p.author_id" \
    " LEFT JOIN categories c ON c.id = p.category_id WHERE p.id = $2"
#define FROM_PAGES " FROM pages p LEFT JOIN users u ON u.id = p.author_id"

#define COMMENTS " FROM comments m JOIN posts p ON p.id = m.post_id"
#define WAITING_COMMENTS " FROM comments WHERE status = 'PENDING'"
#define COMMENT_COLUMNS                                \
    "m.*, p.title AS post_title, p.slug AS post_slug," \
    " (SELECT display_name FROM users WHERE id = m.reply_author_id) AS reply_author"

const struct error *post_query_by_id(struct task *task, const struct post_kind *kind, int64_t id,
                                     const struct row **post)
{
    const char *sql = kind->is_in_blog ? "SELECT p.content, " POST_COLUMNS FROM_POST_BY_ID
                                       : "SELECT p.content, " PAGE_COLUMNS FROM_PAGES
                                         " WHERE p.id = $2";
    return db_select(&task->db, sql, VALUES(db_integer(task->now), db_integer(id)), post);
}

const struct error *post_query_without_content(struct task *task, int64_t id,
                                               const struct row **post)
{
    return db_select(&task->db, "SELECT " POST_COLUMNS FROM_POST_BY_ID,
                     VALUES(db_integer(task->now), db_integer(id)), post);
}

const struct error *post_query_by_slug(struct task *task, const struct post_kind *kind,
                                       const char *slug, const struct row **post)
{
    int64_t id = 0;
    TRY(db_number(&task->db, kind->slugs.owner_sql, VALUES(db_text(slug)), &id));
    return post_query_by_id(task, kind, id, post);
}

const struct error *post_query_slugs(struct task *task, const struct post_kind *kind,
                                     struct paging paging, const struct row **posts, int64_t *total)
{
    const char *from = arena_format(task->arena, " FROM %s p WHERE " POST_IS_PUBLIC, kind->table);
    return db_select_page(&task->db, from, "p.slug, p.updated_at", "p.published_at, p.id",
                          VALUES(db_integer(task->now)), paging, posts, total);
}

const struct error *page_query_for_menu(struct task *task, const struct row **pages)
{
    return db_select(&task->db,
                     "SELECT p.title, '/pages/' || p.slug AS path FROM pages p"
                     " WHERE " POST_IS_PUBLIC " ORDER BY p.id LIMIT $2",
                     VALUES(db_integer(task->now), db_integer(MAX_PAGE_SIZE)), pages);
}

const struct error *page_query_list(struct task *task, const char *query, struct paging paging,
                                    const struct row **pages, int64_t *total)
{
    struct db_value pattern = db_containing(task->arena, text_of(query).bytes);
    TRY(db_number(&task->db, "SELECT count(*) FROM pages WHERE lower(title) LIKE $1 ESCAPE '\\'",
                  VALUES(pattern), total));
    return db_select(&task->db,
                     "SELECT " PAGE_COLUMNS FROM_PAGES " WHERE lower(p.title) LIKE $2 ESCAPE '\\'"
                     " ORDER BY lower(p.title), p.id LIMIT $3 OFFSET $4",
                     VALUES(db_integer(task->now), pattern, db_integer(paging.per_page),
                            db_integer(paging.offset)),
                     pages);
}

const struct error *post_query_times(struct task *task, const struct post_kind *kind,
                                     int64_t *first, int64_t *next)
{
    struct db_values now = VALUES(db_integer(task->now));
    const char *earliest = arena_format(
        task->arena, "SELECT min(published_at) FROM %s WHERE status = 'published'", kind->table);
    TRY(db_number(&task->db, arena_format(task->arena, "%s AND published_at <= $1", earliest), now,
                  first));
    return db_number(&task->db, arena_format(task->arena, "%s AND published_at > $1", earliest),
                     now, next);
}

const struct error *post_query_save(struct task *task, const struct post_kind *kind,
                                    const struct post_record *record, int64_t *id)
{
    const struct db_column columns[] = {
        {"title", db_text(record->title)},
        {"slug", db_text(record->slug)},
        {"content", db_text(record->content)},
        {"excerpt", db_text(record->excerpt)},
        {"opening", db_text(record->opening)},
        {"thumbnail", db_text(record->thumbnail)},
        {"status", db_text(record->status)},
        {"meta_title", db_text(record->meta_title)},
        {"meta_description", db_text(record->meta_description)},
        {"author_id", db_optional(record->author_id)},
        {"published_at", db_optional(record->published_at)},
        {"revision", db_integer(record->revision)},
        /* For a page, a column without a name ends the list here. */
        {kind->is_in_blog ? "category_id" : NULL, db_optional(record->category_id)},
        {"title_terms", db_text(record->title_terms)},
        {"text_terms", db_text(record->text_terms)},
        {0},
    };
    return db_save(&task->db, kind->table, columns, task->now, id);
}

const struct error *category_query_save(struct task *task, const char *name, const char *slug,
                                        const char *description, int64_t *id)
{
    const struct db_column columns[] = {{"name", db_text(name)},
                                        {"slug", db_text(slug)},
                                        {"description", db_text(description)},
                                        {0}};
    return db_save(&task->db, "categories", columns, task->now, id);
}

const struct error *blog_query_save_former_slug(struct db *db, const char *kind, const char *slug,
                                                int64_t id)
{
    return db_change(db,
                     "INSERT INTO former_slugs (name, target_id) VALUES ($1 || '/' || $2, $3)"
                     " ON CONFLICT DO NOTHING",
                     VALUES(db_text(kind), db_text(slug), db_integer(id)), NULL);
}

const struct error *blog_query_delete(struct db *db, const char *kind, const char *table,
                                      int64_t id)
{
    struct db_values values = VALUES(db_integer(id), db_text(kind));
    TRY(db_change(db, "DELETE FROM former_slugs WHERE target_id = $1 AND name LIKE $2 || '/%'",
                  values, NULL));
    return db_change(db, arena_format(db->arena, "DELETE FROM %s WHERE id = $1", table), values,
                     NULL);
}

const struct error *category_query_by_id(struct db *db, int64_t id, const struct row **category)
{
    return db_select(db, "SELECT * FROM categories WHERE id = $1", VALUES(db_integer(id)),
                     category);
}

const struct error *category_query_by_slug(struct db *db, const char *slug,
                                           const struct row **category)
{
    return db_select(db, "SELECT * FROM categories WHERE id IN (" CATEGORY_SLUG_OWNER ")",
                     VALUES(db_text(slug)), category);
}

const struct error *category_query_list(struct task *task, const struct row **categories)
{
    return db_select(&task->db, "SELECT * FROM categories ORDER BY lower(name), id", NO_VALUES,
                     categories);
}

const struct error *comment_query_insert(struct task *task, const struct comment_record *record,
                                         int64_t *id)
{
    struct address_text subscriber = address_network_text(&task->actor.address);
    const struct db_column columns[] = {
        {"post_id", db_integer(record->post_id)},
        {"status", db_text("PENDING")},
        {"name", db_text(record->name)},
        {"email", db_text(record->email)},
        {"content", db_text(record->content)},
        {"subscriber", db_text(subscriber.string)},
        {"user_id", db_optional(task->actor.user_id)},
        {0},
    };
    *id = 0;
    return db_save(&task->db, "comments", columns, task->now, id);
}

const struct error *comment_query_waiting(struct task *task, int64_t post_id,
                                          struct waiting_comments *waiting)
{
    struct address_text subscriber = address_network_text(&task->actor.address);
    const struct row *row = NULL;
    TRY(db_select(&task->db,
                  "SELECT (SELECT count(*)" WAITING_COMMENTS ") AS total,"
                  " (SELECT count(*)" WAITING_COMMENTS " AND post_id = $1) AS on_post,"
                  " (SELECT count(*)" WAITING_COMMENTS " AND subscriber = $2) AS from_subscriber",
                  VALUES(db_integer(post_id), db_text(subscriber.string)), &row));
    *waiting = (struct waiting_comments){.total = row_integer(row, "total"),
                                         .on_post = row_integer(row, "on_post"),
                                         .from_subscriber = row_integer(row, "from_subscriber")};
    return NULL;
}

const struct error *comment_query_full_posts(struct db *db, int64_t count, const struct row **posts)
{
    return db_select(db,
                     "SELECT title AS name FROM posts WHERE id IN (SELECT post_id" WAITING_COMMENTS
                     " GROUP BY post_id HAVING count(*) >= $1) ORDER BY id",
                     VALUES(db_integer(count)), posts);
}

const struct error *comment_query_full_subscribers(struct db *db, int64_t count,
                                                   const struct row **subscribers)
{
    return db_select(db,
                     "SELECT subscriber AS name" WAITING_COMMENTS " AND subscriber IS NOT NULL"
                     " GROUP BY subscriber HAVING count(*) >= $1 ORDER BY subscriber",
                     VALUES(db_integer(count)), subscribers);
}

const struct error *comment_query_by_id(struct db *db, int64_t id, const struct row **comment)
{
    return db_select(db, "SELECT " COMMENT_COLUMNS COMMENTS " WHERE m.id = $1",
                     VALUES(db_integer(id)), comment);
}

const struct error *comment_query_list(struct db *db, const struct comment_filter *filter,
                                       const struct row **comments, int64_t *total)
{
    const char *from = arena_format(
        db->arena, COMMENTS " WHERE 1 = 1%s%s%s", filter->post_id != 0 ? " AND m.post_id = $1" : "",
        filter->status != NULL ? " AND m.status = $2" : "",
        filter->query != NULL
            ? " AND lower(m.name || ' ' || m.email || ' ' || m.content) LIKE $3 ESCAPE '\\'"
            : "");
    return db_select_page(db, from, COMMENT_COLUMNS, filter->post_id != 0 ? "m.id" : "m.id DESC",
                          VALUES(db_integer(filter->post_id), db_text(filter->status),
                                 db_containing(db->arena, filter->query)),
                          filter->paging, comments, total);
}

const struct error *comment_query_moderate(struct task *task, int64_t id, const char *status,
                                           int64_t *changed)
{
    return db_change(&task->db,
                     status == NULL
                         ? "DELETE FROM comments WHERE id = $1"
                         : "UPDATE comments SET status = $2, updated_at = $3, subscriber = NULL"
                           " WHERE id = $1",
                     VALUES(db_integer(id), db_text(status), db_integer(task->now)), changed);
}

const struct error *comment_query_set_reply(struct task *task, int64_t id, const char *content)
{
    bool is_kept = content != NULL;
    return db_change(&task->db,
                     "UPDATE comments SET reply_content = $2, reply_author_id = $3, replied_at = $4"
                     " WHERE id = $1",
                     VALUES(db_integer(id), db_text(content),
                            db_optional(is_kept ? task->actor.user_id : 0),
                            db_optional(is_kept ? task->now : 0)),
                     NULL);
}
