/* Draws a page: a handler's value, with what every template may use beside it. */
#pragma once

#include "route/handler.h"

/* Stands for the CSRF token until the page is finished, so that only a page with a form sets the
 * cookie, and a cached page can get its reader's. Escaping breaks it, so no user's text can hold
 * it. */
#define CSRF_MARK "<csrf>"

/* A form as it was sent. */
struct sent_form {
    const struct route *route;
    const json_t *input;
    const struct error *error; /* why it is shown again, if it is */
    const char *flash;
};

struct page_view {
    const char *template;
    const char *media_type; /* NULL for HTML */
    enum status status;
    const struct mount *mount; /* the page that is shown; NULL for one that has no forms */
    json_t *value;
    json_t *query;
    struct sent_form sent;
    bool is_for_cache; /* the page is for everyone, so it must take nothing from this caller */
};

/* The view of a handler's result, through the template of the request's route. */
struct page_view page_view_of(const struct request *request, json_t *result);

/* Makes the page the request's response. */
const struct error *page_render(struct request *request, const struct page_view *view) MUST_CHECK;

/* Has the next page show the notice of the request's route. */
void page_set_flash(struct request *request);

/* Whether the request comes with such a notice. */
bool page_has_flash(const struct request *request);

/* The page with `token` in place of each CSRF_MARK, the first of which is at `offset`. */
struct text page_fill_token(struct arena *arena, struct text page, size_t offset,
                            const char *token);
