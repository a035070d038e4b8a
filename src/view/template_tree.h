/* A compiled template. Private to the template engine. */
#pragma once

#include "view/filters.h"
#include "view/template.h"

enum tag {
    TAG_LINE_START, /* where indentation goes; its text is the blanks that start the line */
    TAG_TEXT,       /* at most one line */
    TAG_ESCAPED,
    TAG_RAW,
    TAG_SECTION,
    TAG_INVERTED,
    TAG_INCLUDE, /* a partial, or a parent with the blocks that override its own as children */
    TAG_BLOCK,
};

/* What a text does to the elements in which whitespace is content: <pre> and <textarea>. */
enum preformatting {
    PREFORMATTING_UNCHANGED,
    PREFORMATTING_STARTS,
    PREFORMATTING_ENDS,
};

struct node {
    struct node *next;
    enum tag tag;
    struct text text;     /* the text itself, or the tag's name */
    const char *expected; /* what a section's value must equal, or NULL */
    const struct filter *filter;
    struct node *children;
    const struct template *included;
    /* The indentation of a line, or what an include or a block adds to the lines put in its place.
     * Within an override, it is relative to the override's first line. */
    struct text indentation;
    bool is_standalone; /* an include or a block whose tag has its line to itself */
    enum preformatting preformatting;
    int line;
};

struct template
{
    struct template *next;
    const char *name;
    struct node *nodes;
};

struct templates {
    struct arena *arena;
    struct template *first;
    struct template_loader loader;
};

/* Whether an include has the form {{>*name}}, in which a value names the template. */
static inline bool include_is_dynamic(const struct node *include)
{
    return include->text.length > 0 && include->text.bytes[0] == '*';
}

/* The template with this name, or NULL. */
const struct template *templates_find(const struct templates *templates, struct text name);

/* The error "the template T, line N: `what` `name`". */
const struct error *template_error(struct arena *arena, const char *template, int line,
                                   const char *what, struct text name);
