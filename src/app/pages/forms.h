/* Shows a form again on the page that has it, with what was typed. */
#pragma once

#include "app/pages/render.h"

/* Replaces each {name} in a path pattern with that member of `value`, which may be NULL, or else
 * with that parameter of the request's own path. */
const char *page_expand_path(const struct request *request, const char *pattern,
                             const json_t *value);

/* The path of the page that has the request's form. */
const char *form_page_path(const struct request *request);

/* Makes `subrequest` a copy of the request, as if the same caller had requested the page or
 * submitted the form at `path`. Returns false if there is no such page or form. */
bool subrequest_start(const struct request *request, enum method method, const char *path,
                      struct request *subrequest);

/* Responds with the page at `path`, if the caller may see it, with its form filled in from
 * `sent`. */
const struct error *form_show(struct request *request, const char *path, enum status status,
                              struct sent_form sent) MUST_CHECK;
