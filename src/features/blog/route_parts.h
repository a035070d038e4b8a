/* What the route tables of the blog share. */
#pragma once

#include "features/blog/blog.h"
#include "features/blog/rules.h"
#include "route/handler.h"

#define POST_PAGE "/blog/{slug}"

extern const struct member post_shape[];
extern const struct member post_list_shape[];
extern const struct member category_shape[];
extern const struct member category_list_shape[];

json_t *post_describe(struct task *task, const struct row *post);

/* The handler that lists all categories. */
const struct error *categories_list(struct request *request, json_t **result);

/* Adds the array `categories` to the value of a page. */
const struct error *categories_add_to(struct task *task, json_t *page) MUST_CHECK;

/* A page of the post's approved comments, as the request's fields ask. */
const struct error *comments_list_public(struct request *request, int64_t post_id,
                                         json_t **result) MUST_CHECK;
