#include "features/blog/user_data.h"

#include "features/blog/rules.h"

static const struct member comment_shape[] = {
    {.name = "post"},
    {.name = "name"},
    {.name = "email"},
    {.name = "content"},
    {.name = "status"},
    {.name = "created_at", .type = MEMBER_TIME},
    {0},
};

/* Anyone can register with any address, so a comment is never matched by its address. */
static const struct user_data_list lists[] = {
    {"comments",
     "SELECT c.*, p.slug AS post FROM comments c JOIN posts p ON p.id = c.post_id"
     " WHERE c.user_id = $1 AND c.id > $2 ORDER BY c.id LIMIT $3",
     comment_shape},
    {0},
};

static const struct error *preview(struct task *task, int64_t user_id,
                                   struct deletion_preview *preview)
{
    int64_t has_any = 0;
    TRY(db_number(&task->db, "SELECT 1 FROM comments WHERE user_id = $1 LIMIT 1",
                  VALUES(db_integer(user_id)), &has_any));
    if (has_any != 0) {
        strings_add(task->arena, &preview->kept,
                    "The text of comments stays, under the name “" DELETED_USER_NAME "”.");
    }
    return NULL;
}

static const struct erasure erasures[] = {
    {DETACH_BATCH("comments", ", name = '" DELETED_USER_NAME "', email = '', subscriber = NULL"),
     BLOG_TOPIC},
    {0},
};

const struct user_data blog_user_data = {.lists = lists, .preview = preview, .erasures = erasures};
