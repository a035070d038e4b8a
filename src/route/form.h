/* The small syntaxes that fields arrive in: URL-encoded forms, JSON, and header parameters. */
#pragma once

#include "route/fields.h"

/* Adds the fields of a query or URL-encoded form to the object `input`. */
const struct error *form_parse(struct arena *arena, const struct field *fields, struct text form,
                               json_t *input) MUST_CHECK;

/* Reads a JSON object, as an editor may have saved it, of at most 32 levels and 10,000 values. */
const struct error *form_parse_json(struct arena *arena, struct text body,
                                    json_t **input) MUST_CHECK;
