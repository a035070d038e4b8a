#include "view/template_tree.h"

enum {
    MAX_NESTING = 32
};

struct compiler {
    struct arena *arena;
    const char *name;
    struct text source;
    size_t position;
    int line;
};

/* One tag, with the text before it. */
struct token {
    struct text before;
    bool is_end; /* of the source */
    char sigil;  /* 0 for a plain variable */
    struct text name;
    int line;
};

static const struct error *template_error(struct arena *arena, const char *template, int line,
                                          const char *what, struct text name)
{
    return error_new(arena, ERROR_INVALID, "bad_template", "the template %s, line %d: %s %.*s",
                     template, line, what, TEXT_FORMAT(name));
}

static const struct error *error_at_current_line(const struct compiler *compiler, const char *what,
                                                 struct text name)
{
    return template_error(compiler->arena, compiler->name, compiler->line, what, name);
}

static void advance(struct compiler *compiler, size_t position)
{
    for (; compiler->position < position; compiler->position++) {
        compiler->line += compiler->source.bytes[compiler->position] == '\n';
    }
}

static bool is_blank(char byte)
{
    return byte == ' ' || byte == '\t' || byte == '\r';
}

/* A tag that writes nothing and stands alone on its line removes that whole line from the
 * output. */
static void extend_to_whole_line(const struct compiler *compiler, size_t *start, size_t *end)
{
    struct text source = compiler->source;
    size_t left = *start;
    size_t right = *end;
    while (left > compiler->position && is_blank(source.bytes[left - 1])) {
        left--;
    }
    while (right < source.length && is_blank(source.bytes[right])) {
        right++;
    }
    if ((left == 0 || source.bytes[left - 1] == '\n') &&
        (right == source.length || source.bytes[right] == '\n')) {
        *start = left;
        *end = MINIMUM(right + 1, source.length);
    }
}

static const struct error *read_token(struct compiler *compiler, struct token *token)
{
    struct text rest = text_skip(compiler->source, compiler->position);
    size_t distance = text_find(rest, TEXT("{{"));
    *token = (struct token){.before = rest, .is_end = distance == TEXT_NOT_FOUND, .name = TEXT("")};
    if (token->is_end) {
        return NULL;
    }
    struct text inside = text_skip(rest, distance + 2);
    struct text closing = text_starts_with(inside, "{") ? TEXT("}}}") : TEXT("}}");
    size_t length = text_find(inside, closing);
    size_t start = compiler->position + distance;
    if (length == TEXT_NOT_FOUND) {
        advance(compiler, start);
        return error_at_current_line(compiler, "a tag lacks its", closing);
    }
    size_t end = start + 2 + length + closing.length;
    token->name = text_trim(text_head(inside, length));
    if (token->name.length > 0 && text_has(TEXT("{&#^/!><$"), token->name.bytes[0])) {
        token->sigil = token->name.bytes[0];
        token->name = text_trim(text_skip(token->name, 1));
    }
    if (text_has(TEXT("#^/!><$"), token->sigil)) {
        extend_to_whole_line(compiler, &start, &end);
    }
    token->before = text_head(rest, start - compiler->position);
    advance(compiler, start);
    token->line = compiler->line;
    advance(compiler, end);
    return NULL;
}

static struct node *append(struct compiler *compiler, struct node ***end, enum tag tag,
                           struct text text)
{
    struct node *node = ARENA_NEW(compiler->arena, struct node);
    *node = (struct node){.tag = tag, .text = text, .line = compiler->line};
    **end = node;
    *end = &node->next;
    return node;
}

static enum tag tag_of(char sigil)
{
    switch (sigil) {
    case '{':
    case '&':
        return TAG_RAW;
    case '#':
        return TAG_SECTION;
    case '^':
        return TAG_INVERTED;
    case '>':
    case '<':
        return TAG_INCLUDE;
    case '$':
        return TAG_BLOCK;
    default:
        return TAG_ESCAPED;
    }
}

/* Splits "name|filter" and "name=expected". */
static const struct error *read_name(const struct compiler *compiler, struct node *node)
{
    struct text rest = node->text;
    if ((node->tag == TAG_SECTION || node->tag == TAG_INVERTED) && text_has(rest, '=')) {
        node->text = text_cut(&rest, '=');
        node->expected = text_copy(compiler->arena, rest);
    } else if (node->tag == TAG_ESCAPED && text_has(rest, '|')) {
        node->text = text_trim(text_cut(&rest, '|'));
        node->filter = filter_find(text_trim(rest));
        if (node->filter == NULL) {
            return template_error(compiler->arena, compiler->name, node->line, "there is no filter",
                                  rest);
        }
    }
    if (!text_is_word(node->text, "._-/")) {
        return template_error(compiler->arena, compiler->name, node->line,
                              "this is not a name:", node->text);
    }
    return NULL;
}

static const struct error *check_closing(const struct compiler *compiler, const struct node *open,
                                         struct token token)
{
    if (token.is_end) {
        return open == NULL ? NULL
                            : template_error(compiler->arena, compiler->name, open->line,
                                             "nothing closes", open->text);
    }
    if (open != NULL && text_equals(text_cut(&token.name, '='), open->text)) {
        return NULL;
    }
    return template_error(compiler->arena, compiler->name, token.line,
                          "a closing tag does not match",
                          open == NULL ? TEXT("any section") : open->text);
}

/* Compiles up to the tag that closes `open`, or for NULL to the end. */
static const struct error *compile(struct compiler *compiler, const struct node *open, int depth,
                                   struct node **end)
{
    if (depth > MAX_NESTING) {
        return error_at_current_line(compiler, "sections are nested too deeply at", open->text);
    }
    for (;;) {
        struct token token;
        TRY(read_token(compiler, &token));
        if (token.before.length > 0) {
            append(compiler, &end, TAG_TEXT, token.before);
        }
        if (token.is_end || token.sigil == '/') {
            return check_closing(compiler, open, token);
        }
        if (token.sigil == '!') {
            continue;
        }
        struct node *node = append(compiler, &end, tag_of(token.sigil), token.name);
        node->line = token.line;
        TRY(read_name(compiler, node));
        if (text_has(TEXT("#^<$"), token.sigil)) {
            TRY(compile(compiler, node, depth + 1, &node->children));
        }
    }
}

struct templates *templates_new(struct arena *arena)
{
    struct templates *templates = ARENA_NEW(arena, struct templates);
    templates->arena = arena;
    return templates;
}

const struct error *templates_add(struct templates *templates, const char *name, struct text source)
{
    struct template *template = ARENA_NEW(templates->arena, struct template);
    struct compiler compiler = {
        .arena = templates->arena, .name = name, .source = source, .line = 1};
    TRY(compile(&compiler, NULL, 0, &template->nodes));
    template->name = name;
    template->next = templates->first;
    templates->first = template;
    return NULL;
}

const struct template *templates_find(const struct templates *templates, struct text name)
{
    const struct template *template = templates->first;
    while (template != NULL && !text_is(name, template->name)) {
        template = template->next;
    }
    return template;
}

bool templates_have(const struct templates *templates, const char *name)
{
    return templates_find(templates, text_of(name)) != NULL;
}

static const struct error *link_nodes(struct templates *templates, const char *name,
                                      struct node *node)
{
    for (; node != NULL; node = node->next) {
        if (node->tag == TAG_INCLUDE) {
            node->included = templates_find(templates, node->text);
            if (node->included == NULL) {
                return template_error(templates->arena, name, node->line, "there is no template",
                                      node->text);
            }
        }
        TRY(link_nodes(templates, name, node->children));
    }
    return NULL;
}

const struct error *templates_link(struct templates *templates)
{
    for (struct template *template = templates->first; template != NULL;
         template = template->next) {
        TRY(link_nodes(templates, template->name, template->nodes));
    }
    return NULL;
}
