#include "view/template_tree.h"

/* Bounds for a template that includes itself. */
enum {
    MAX_NESTING = 64,
    MAX_STEPS = 4 * 1000 * 1000
};

/* The values of the open sections, innermost first. */
struct scope {
    const struct scope *outer;
    const json_t *value;
};

/* The blocks given to the parents being rendered, innermost first. */
struct overrides {
    const struct overrides *outer;
    const struct node *blocks;
};

/* What each line starts with: the indentation of the open includes and blocks, innermost first. */
struct indentation {
    const struct indentation *outer;
    struct text blanks;
};

struct rendering {
    const struct templates *templates;
    struct buffer *output;
    const struct time_zone *zone;
    const struct indentation *indentation;
    size_t inline_block_start; /* the offset in the output at which a block continues a line */
    bool is_preformatted;
    int depth;
    int steps;
    bool is_runaway;
};

static void render(struct rendering *rendering, const struct node *node, const struct scope *scope,
                   const struct overrides *overrides);

void html_escape(struct buffer *output, struct text text)
{
    static const char *const entities[] = {
        ['"'] = "&quot;", ['&'] = "&amp;", ['\''] = "&#39;", ['<'] = "&lt;", ['>'] = "&gt;",
    };
    size_t start = 0;
    for (size_t index = 0; index < text.length; index++) {
        unsigned char byte = (unsigned char)text.bytes[index];
        const char *entity = byte < COUNT_OF(entities) ? entities[byte] : NULL;
        /* XML has no way to write the other control characters. */
        if (byte < ' ' && byte != '\t' && byte != '\n' && byte != '\r') {
            entity = "\uFFFD";
        }
        /* XML also forbids U+FFFE and U+FFFF. Replacing their last byte turns them into U+FFFD. */
        if (index >= 2 && (memcmp(text.bytes + index - 2, "\xef\xbf\xbe", 3) == 0 ||
                           memcmp(text.bytes + index - 2, "\xef\xbf\xbf", 3) == 0)) {
            entity = "\xbd";
        }
        if (entity != NULL) {
            buffer_add(output, text_skip(text_head(text, index), start));
            buffer_add_string(output, entity);
            start = index + 1;
        }
    }
    buffer_add(output, text_skip(text, start));
}

static const json_t *member_of(const json_t *object, struct text name)
{
    return json_object_getn(object, name.bytes, name.length);
}

static const json_t *look_up(const struct scope *scope, struct text path)
{
    if (text_is(path, ".")) {
        return scope->value;
    }
    struct text first = text_cut(&path, '.');
    const json_t *value = NULL;
    for (; value == NULL && scope != NULL; scope = scope->outer) {
        value = member_of(scope->value, first);
    }
    while (value != NULL && path.length > 0) {
        value = member_of(value, text_cut(&path, '.'));
    }
    return value;
}

static struct text value_to_text(struct arena *arena, const json_t *value)
{
    return json_is_number(value) || json_is_boolean(value) ? json_write(arena, value)
                                                           : json_text(value);
}

static bool is_truthy(struct arena *arena, const struct node *section, const struct scope *scope,
                      const json_t *value)
{
    if (section->expected != NULL) {
        struct text expected = text_of(section->expected);
        bool names_value = text_take_prefix(&expected, "=");
        return text_equals(value_to_text(arena, value),
                           names_value ? value_to_text(arena, look_up(scope, expected)) : expected);
    }
    return json_is_true(value) || json_is_object(value) || json_array_size(value) > 0 ||
           json_text(value).length > 0 || json_number_value(value) != 0;
}

static void render_variable(struct rendering *rendering, const struct node *node,
                            const json_t *value)
{
    struct buffer *output = rendering->output;
    struct text text =
        node->filter != NULL
            ? text_of(filter_apply(node->filter, output->arena, rendering->zone, value))
            : value_to_text(output->arena, value);
    if (node->tag == TAG_RAW) {
        buffer_add(output, text);
    } else {
        html_escape(output, text);
    }
}

static void render_section(struct rendering *rendering, const struct node *node,
                           const struct scope *scope, const struct overrides *overrides)
{
    const json_t *value = look_up(scope, node->text);
    if (is_truthy(rendering->output->arena, node, scope, value) != (node->tag == TAG_SECTION)) {
        return;
    }
    if (node->tag == TAG_INVERTED || node->expected != NULL) {
        render(rendering, node->children, scope, overrides);
        return;
    }
    bool is_list = json_is_array(value);
    for (size_t index = 0; index < (is_list ? json_array_size(value) : 1); index++) {
        struct scope inner = {.outer = scope,
                              .value = is_list ? json_array_get(value, index) : value};
        render(rendering, node->children, &inner, overrides);
    }
}

static void add_indentation(struct buffer *output, const struct indentation *indentation)
{
    if (indentation != NULL) {
        add_indentation(output, indentation->outer);
        buffer_add(output, indentation->blanks);
    }
}

static void render_line_start(struct rendering *rendering, const struct node *node)
{
    if (rendering->is_preformatted) {
        buffer_add(rendering->output, node->text);
        return;
    }
    if (rendering->output->length != rendering->inline_block_start) {
        add_indentation(rendering->output, rendering->indentation);
    }
    buffer_add(rendering->output, node->indentation);
}

static void render_text(struct rendering *rendering, const struct node *node)
{
    buffer_add(rendering->output, node->text);
    if (node->preformatting != PREFORMATTING_UNCHANGED) {
        rendering->is_preformatted = node->preformatting == PREFORMATTING_STARTS;
    }
}

/* An include in the middle of a line is not indented at all. */
static void render_include(struct rendering *rendering, const struct node *node,
                           const struct scope *scope, const struct overrides *overrides)
{
    const struct template *included = node->included;
    if (include_is_dynamic(node)) {
        const json_t *name = look_up(scope, text_skip(node->text, 1));
        included = templates_find(rendering->templates, json_text(name));
    }
    if (included == NULL) {
        return;
    }
    struct overrides inner = {.outer = overrides, .blocks = node->children};
    struct indentation indentation = {.outer = rendering->indentation, .blanks = node->indentation};
    rendering->indentation = node->is_standalone ? &indentation : NULL;
    render(rendering, included->nodes, scope, &inner);
    rendering->indentation = indentation.outer;
}

/* The outermost override wins. Its content sees only the overrides from further out, so a partial
 * can be used inside a block that has the name of one of its own. */
static void render_block(struct rendering *rendering, const struct node *block,
                         const struct scope *scope, const struct overrides *overrides)
{
    const struct node *content = block->children;
    const struct overrides *visible = overrides;
    for (const struct overrides *given = overrides; given != NULL; given = given->outer) {
        for (const struct node *node = given->blocks; node != NULL; node = node->next) {
            if (node->tag == TAG_BLOCK && text_equals(node->text, block->text)) {
                content = node->children;
                visible = given->outer;
            }
        }
    }
    if (content == block->children) {
        render(rendering, content, scope, visible);
        return;
    }
    struct indentation indentation = {.outer = rendering->indentation,
                                      .blanks = block->indentation};
    size_t outer_start = rendering->inline_block_start;
    rendering->indentation = &indentation;
    if (!block->is_standalone) {
        rendering->inline_block_start = rendering->output->length;
    }
    render(rendering, content, scope, visible);
    rendering->indentation = indentation.outer;
    rendering->inline_block_start = outer_start;
}

static void render(struct rendering *rendering, const struct node *node, const struct scope *scope,
                   const struct overrides *overrides)
{
    rendering->depth++;
    for (; node != NULL && !rendering->is_runaway; node = node->next) {
        rendering->is_runaway = rendering->depth > MAX_NESTING || ++rendering->steps > MAX_STEPS;
        if (node->tag == TAG_TEXT) {
            render_text(rendering, node);
        } else if (node->tag == TAG_LINE_START) {
            render_line_start(rendering, node);
        } else if (node->tag == TAG_ESCAPED || node->tag == TAG_RAW) {
            render_variable(rendering, node, look_up(scope, node->text));
        } else if (node->tag == TAG_BLOCK) {
            render_block(rendering, node, scope, overrides);
        } else if (node->tag == TAG_INCLUDE) {
            render_include(rendering, node, scope, overrides);
        } else {
            render_section(rendering, node, scope, overrides);
        }
    }
    rendering->depth--;
}

const struct error *templates_render(const struct templates *templates, const char *name,
                                     const json_t *globals, const json_t *value,
                                     const struct time_zone *zone, struct buffer *output)
{
    const struct template *template = templates_find(templates, text_of(name));
    if (template == NULL) {
        return error_fault(output->arena, ERROR_INTERNAL, "there is no template %s", name);
    }
    struct scope outer = {.value = globals};
    struct scope inner = {.outer = &outer, .value = value};
    struct rendering rendering = {
        .templates = templates, .output = output, .zone = zone, .inline_block_start = SIZE_MAX};
    render(&rendering, template->nodes, &inner, NULL);
    if (rendering.is_runaway || output->has_overflowed) {
        return error_fault(output->arena, ERROR_INTERNAL, "the template %s gives too large a page",
                           name);
    }
    return NULL;
}
