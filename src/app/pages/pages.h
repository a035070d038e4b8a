/* What a browser gets where a program gets JSON: a page, a redirect, or its form again. */
#pragma once

#include "http/request.h"

/* The pipeline's present_result and present_error. */
const struct error *pages_present_result(struct request *request, json_t *result);
const struct error *pages_present_error(struct request *request, const struct error *error);

/* Refuses a route whose template or form page does not exist. */
const struct error *pages_check(struct arena *arena, const struct router *router,
                                const struct theme *theme) MUST_CHECK;
