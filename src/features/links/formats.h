/* How the link API and the links' files differ from the rest of the API. */
#pragma once

#include "route/format.h"

/* Results and errors come in an envelope, {"status", "message", "data"}, and invalid input is 422.
 */
extern const struct api_format envelope_format;

/* The format of the routes that serve a link's file. Their 403 is one line of plain text. */
extern const struct api_format link_file_format;

/* Adds what the envelope needs to the components of the OpenAPI document. */
void link_formats_describe(struct arena *arena, json_t *components);
