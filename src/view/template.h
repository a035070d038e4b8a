/* Mustache templates, compiled once and rendered from JSON.
 *
 * Variables, sections, inverted sections, comments, partials and inheritance work as in Mustache,
 * and all but {{{triple}}} variables are escaped for HTML and XML. Delimiters cannot be changed,
 * and partials are not indented. The empty string and 0 are false. There are two additions:
 *
 *     {{size|bytes}}             passes a value through a filter; see filters.h
 *     {{#role=admin}}…{{/role}}  tests whether a value, written out, equals a text
 *     {{#id==value}}…{{/id}}     tests whether it equals another value */
#pragma once

#include "base/error.h"
#include "base/text/buffer.h"

struct templates;

/* Returns an empty set that is freed with the arena. */
struct templates *templates_new(struct arena *arena);

/* Compiles `source`, which must outlive the set. An error names the template and the line. */
const struct error *templates_add(struct templates *templates, const char *name,
                                  struct text source) MUST_CHECK;

/* Connects partials and parents, once all templates have been added. */
const struct error *templates_link(struct templates *templates) MUST_CHECK;

/* Whether the set has this template. */
bool templates_have(const struct templates *templates, const char *name);

/* Appends the template to `output`. Names are looked up in `value`, and then in `globals`. */
const struct error *templates_render(const struct templates *templates, const char *name,
                                     const json_t *globals, const json_t *value,
                                     struct buffer *output) MUST_CHECK;

/* Appends `text` so that it stays text in HTML or XML, also inside a quoted attribute. */
void html_escape(struct buffer *output, struct text text);
