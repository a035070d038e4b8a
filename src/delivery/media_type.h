/* Detects a file's media type, and says how safely a browser can be shown it. */
#pragma once

#include "base/error.h"
#include "base/text.h"

/* The type of a file that starts with `head`. The content decides. The extension of `name`, and
 * then the caller's `hint`, which may be NULL, only refine content that tells little, such as plain
 * text or a ZIP container. */
const struct error *media_type_detect(struct arena *arena, struct text head, const char *name,
                                      const char *hint, const char **type) MUST_CHECK;

/* The Content-Type to send. JavaScript goes out as plain text, so that no page can run it. */
const char *media_type_header(struct arena *arena, const char *type);

/* Whether the type is known to run no script: images other than SVG, audio, video, PDF, fonts and
 * plain text. Everything else is sandboxed. */
bool media_type_is_passive(const char *type);

/* What follows the last dot of `name`; empty if there is none. */
struct text file_extension(const char *name);
