/* Parsers for the formats in which fields arrive: URL-encoded forms and JSON. */
#pragma once

#include "route/fields.h"

/* Adds the fields of a query or URL-encoded form to the object `input`. */
const struct error *form_parse(struct arena *arena, const struct field *fields, struct text form,
                               json_t *input) MUST_CHECK;

/* Parses a JSON object of at most 32 levels and 10,000 values. It accepts the encodings that
 * unicode_decode_file() does, since the text may come from an editor. */
const struct error *form_parse_json(struct arena *arena, struct text body,
                                    json_t **input) MUST_CHECK;
