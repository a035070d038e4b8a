/* Mustache templates, compiled once and rendered from JSON.
 *
 * Variables, sections, inverted sections, comments, partials, dynamic names and inheritance work as
 * in Mustache, and all but {{{triple}}} variables are escaped for HTML and XML. Delimiters cannot
 * be changed. The empty string and 0 are false. Standalone partials and blocks are indented, except
 * inside <pre> and <textarea>, where that would change the text. There are two additions:
 *
 *     {{size|bytes}}             passes a value through a filter; see filters.h
 *     {{#role=admin}}…{{/role}}  tests whether a value, written out, equals a text
 *     {{#id==value}}…{{/id}}     tests whether it equals another value */
#pragma once

#include "base/error.h"
#include "base/text/buffer.h"

struct templates;
struct time_zone;

/* Returns an empty set that is freed with the arena. */
struct templates *templates_new(struct arena *arena);

/* Compiles `source`, which must outlive the set. An error names the template and the line. */
const struct error *templates_add(struct templates *templates, const char *name,
                                  struct text source) MUST_CHECK;

/* A source of templates that are included but were not added. `load` calls templates_add() if it
 * has the template, and otherwise does nothing. */
struct template_loader {
    const struct error *(*load)(struct templates *templates, const char *name, const void *context);
    const void *context;
};

/* Makes templates_link() ask `loader` for what the set lacks. */
void templates_set_loader(struct templates *templates, struct template_loader loader);

/* Connects partials and parents, once all templates have been added. */
const struct error *templates_link(struct templates *templates) MUST_CHECK;

/* Whether the set has this template. */
bool templates_have(const struct templates *templates, const char *name);

/* Appends the template to `output`. Names are looked up in `value`, and then in `globals`.
 * Filters show times in `zone`, which may be NULL for UTC. */
const struct error *templates_render(const struct templates *templates, const char *name,
                                     const json_t *globals, const json_t *value,
                                     const struct time_zone *zone,
                                     struct buffer *output) MUST_CHECK;

/* Appends `text` so that it stays text in HTML or XML, also inside a quoted attribute. */
void html_escape(struct buffer *output, struct text text);
