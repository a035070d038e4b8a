/* Shows a form again on the page that has it, with what was typed. */
#pragma once

#include "app/pages/render.h"

/* Fills the {names} of a path from `value`, which may be NULL, or else from the request's own path.
 */
const char *page_expand_path(const struct request *request, const char *pattern,
                             const json_t *value);

/* The path of the page that has the request's form. */
const char *form_page_path(const struct request *request);

/* Makes `subrequest` a copy of the request, as if the same caller had asked for the page or sent
 * the form at `path`. False if there is none such. */
bool subrequest_start(const struct request *request, enum method method, const char *path,
                      struct request *subrequest);

/* Responds with the page at `path`, if the caller may see it, with `sent` laid over its form. */
const struct error *form_show(struct request *request, const char *path, enum status status,
                              struct sent_form sent) MUST_CHECK;
