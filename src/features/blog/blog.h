/* The blog: what the rest of the program may use. */
#pragma once

#include "features/blog/settings.h"
#include "features/feature.h"

/* The cache topic of all that the public sees of it. */
#define BLOG_TOPIC "blog"

extern const struct feature blog_feature;

extern const struct route blog_routes[];
extern const struct route post_admin_routes[];
extern const struct route category_admin_routes[];
extern const struct route comment_routes[];

/* Whether any post is public. Cached. */
const struct error *blog_has_public(struct task *task, bool *has_any) MUST_CHECK;

/* When the next scheduled post appears; 0 if there is none. Cached. */
const struct error *blog_next_change(struct task *task, int64_t *time) MUST_CHECK;

/* The newest public posts, as the API lists them. */
const struct error *blog_newest(struct task *task, int64_t count, json_t **posts) MUST_CHECK;

/* Rows of slug and updated_at for the public posts. */
const struct error *blog_slugs(struct task *task, struct paging paging, const struct row **rows,
                               int64_t *total) MUST_CHECK;

/* How many comments wait for moderation. */
const struct error *blog_count_pending(struct task *task, int64_t *count) MUST_CHECK;

/* Writes the posts that set-up offers. */
const struct error *blog_add_samples(struct task *task, json_t *result) MUST_CHECK;
