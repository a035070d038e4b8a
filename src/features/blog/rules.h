/* The rules of the blog that the routes call. No HTTP and no SQL. */
#pragma once

#include "features/blog/queries.h"

extern const struct error error_no_post;
extern const struct error error_no_category;
extern const struct error error_no_comment;

/* posts.c */

/* Finds any post; a not-found error if there is none. */
const struct error *posts_find(struct task *task, int64_t id, const struct row **post) MUST_CHECK;

/* Creates a post if `id` is 0, and else changes it. `fields` are the checked ones of the route: an
 * absent one stays as it is, and "" erases it. So does `thumbnail`, a stored image that is removed
 * if the change fails. */
const struct error *posts_save(struct task *task, int64_t id, const json_t *fields,
                               const char *thumbnail, const struct row **post) MUST_CHECK;

/* Deletes the post and its comments. */
const struct error *posts_delete(struct task *task, int64_t id) MUST_CHECK;

/* listing.c */

const struct error *posts_list(struct task *task, const struct post_filter *filter,
                               const struct row **posts, int64_t *total) MUST_CHECK;

/* In one category, or in all if its id is 0. */
const struct error *posts_count_public(struct task *task, int64_t category_id,
                                       int64_t *count) MUST_CHECK;

/* categories.c, in the same way. Deleting one keeps its posts. */

const struct error *categories_find(struct task *task, int64_t id,
                                    const struct row **category) MUST_CHECK;
const struct error *categories_save(struct task *task, int64_t id, const json_t *fields,
                                    const struct row **category) MUST_CHECK;
const struct error *categories_delete(struct task *task, int64_t id) MUST_CHECK;

/* comments.c */

/* Where the moderation queue takes no more comments. */
struct comment_limits_reached {
    bool is_full;
    struct strings posts; /* by title */
    struct strings addresses;
};

const struct error *comments_find_limits_reached(struct task *task,
                                                 struct comment_limits_reached *reached) MUST_CHECK;

/* Stores a comment, to wait for moderation, unless too many wait already: in all, on its post, or
 * from the task's address. */
const struct error *comments_add(struct task *task, const struct comment_record *record,
                                 const struct row **comment) MUST_CHECK;

/* Gives all these comments the status, or for NULL deletes them. `*changed` is how many there were.
 */
const struct error *comments_moderate(struct task *task, struct strings ids, const char *status,
                                      int64_t *changed) MUST_CHECK;
