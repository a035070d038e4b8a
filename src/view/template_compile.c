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
    struct text margin; /* the indentation of the override being compiled, which its lines lose */
};

/* One tag, or the end of the source. */
struct token {
    size_t start;
    size_t end;
    bool is_end;
    char sigil; /* 0 for a plain variable */
    struct text name;
    bool starts_line; /* only `blanks` precede it on its line */
    struct text blanks;
    bool ends_line; /* only blanks follow it, and the next line is at `next_line` */
    size_t next_line;
};

/* An open section, parent or block. */
struct container {
    const struct node *node; /* NULL for the template itself */
    bool is_override;        /* a block that is given to a parent */
    int depth;
};

const struct error *template_error(struct arena *arena, const char *template, int line,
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

static struct text leading_blanks(struct text text)
{
    size_t length = 0;
    while (length < text.length && (text.bytes[length] == ' ' || text.bytes[length] == '\t')) {
        length++;
    }
    return text_head(text, length);
}

static bool is_line_start(struct text source, size_t position)
{
    return position == 0 || source.bytes[position - 1] == '\n';
}

static void inspect_line(struct text source, struct token *token)
{
    size_t left = token->start;
    size_t right = token->end;
    while (left > 0 && is_blank(source.bytes[left - 1])) {
        left--;
    }
    while (right < source.length && is_blank(source.bytes[right])) {
        right++;
    }
    token->starts_line = is_line_start(source, left);
    if (token->starts_line) {
        token->blanks = text_skip(text_head(source, token->start), left);
    }
    token->ends_line = right == source.length || source.bytes[right] == '\n';
    token->next_line = MINIMUM(right + 1, source.length);
}

/* Finds the next tag, and consumes nothing unless the tag is broken. */
static const struct error *find_token(struct compiler *compiler, struct token *token)
{
    struct text rest = text_skip(compiler->source, compiler->position);
    size_t distance = text_find(rest, TEXT("{{"));
    *token = (struct token){.name = TEXT(""), .blanks = TEXT("")};
    if (distance == TEXT_NOT_FOUND) {
        token->is_end = true;
        token->start = compiler->source.length;
        return NULL;
    }
    struct text inside = text_skip(rest, distance + 2);
    struct text closing = text_starts_with(inside, "{") ? TEXT("}}}") : TEXT("}}");
    size_t length = text_find(inside, closing);
    token->start = compiler->position + distance;
    if (length == TEXT_NOT_FOUND) {
        advance(compiler, token->start);
        return error_at_current_line(compiler, "a tag lacks its", closing);
    }
    token->end = token->start + 2 + length + closing.length;
    token->name = text_trim(text_head(inside, length));
    if (token->name.length > 0 && text_has(TEXT("{&#^/!><$"), token->name.bytes[0])) {
        token->sigil = token->name.bytes[0];
        token->name = text_trim(text_skip(token->name, 1));
    }
    inspect_line(compiler->source, token);
    return NULL;
}

static struct node *new_node(const struct compiler *compiler, enum tag tag, struct text text)
{
    struct node *node = ARENA_NEW(compiler->arena, struct node);
    *node =
        (struct node){.tag = tag, .text = text, .indentation = TEXT(""), .line = compiler->line};
    return node;
}

static void append(struct node ***end, struct node *node)
{
    **end = node;
    *end = &node->next;
}

static struct text without_margin(const struct compiler *compiler, struct text blanks)
{
    size_t shared = 0;
    while (shared < MINIMUM(blanks.length, compiler->margin.length) &&
           blanks.bytes[shared] == compiler->margin.bytes[shared]) {
        shared++;
    }
    return text_skip(blanks, shared);
}

static struct node *new_line_start(const struct compiler *compiler, struct text blanks)
{
    struct node *node = new_node(compiler, TAG_LINE_START, blanks);
    node->indentation = without_margin(compiler, blanks);
    return node;
}

static enum preformatting preformatting_of(struct text text)
{
    enum preformatting last = PREFORMATTING_UNCHANGED;
    for (text_cut(&text, '<'); text.length > 0; text_cut(&text, '<')) {
        bool is_closing = text_take_prefix(&text, "/");
        if ((text_take_prefix_caseless(&text, "pre") ||
             text_take_prefix_caseless(&text, "textarea")) &&
            (text.length == 0 || !ascii_is_word(text.bytes[0], "-"))) {
            last = is_closing ? PREFORMATTING_ENDS : PREFORMATTING_STARTS;
        }
    }
    return last;
}

/* Compiles the source up to the offset `limit` as text. */
static void add_text(struct compiler *compiler, struct node ***end, size_t limit)
{
    while (compiler->position < limit) {
        struct text line = text_skip(text_head(compiler->source, limit), compiler->position);
        size_t line_feed = text_find(line, TEXT("\n"));
        if (line_feed != TEXT_NOT_FOUND) {
            line = text_head(line, line_feed + 1);
        }
        size_t next = compiler->position + line.length;
        if (is_line_start(compiler->source, compiler->position)) {
            struct text blanks = leading_blanks(line);
            append(end, new_line_start(compiler, blanks));
            line = text_skip(line, blanks.length);
        }
        struct node *node = new_node(compiler, TAG_TEXT, line);
        node->preformatting = preformatting_of(line);
        append(end, node);
        advance(compiler, next);
    }
}

/* Moves past a tag. A standalone tag removes its whole line from the output. */
static void consume(struct compiler *compiler, struct node ***end, struct token token,
                    bool is_standalone)
{
    if (token.starts_line && !is_standalone) {
        append(end, new_line_start(compiler, token.blanks));
    }
    advance(compiler, is_standalone ? token.next_line : token.end);
}

/* The indentation of the next line that is not blank. */
static struct text next_indentation(const struct compiler *compiler)
{
    struct text rest = text_skip(compiler->source, compiler->position);
    struct text line = text_cut(&rest, '\n');
    while (text_trim(line).length == 0 && rest.length > 0) {
        line = text_cut(&rest, '\n');
    }
    return leading_blanks(line);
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
    /* Of the filters, only `json` gives something that is safe without escaping. */
    bool takes_filter =
        node->tag == TAG_ESCAPED || (node->tag == TAG_RAW && text_ends_with(rest, "|json"));
    if ((node->tag == TAG_SECTION || node->tag == TAG_INVERTED) && text_has(rest, '=')) {
        node->text = text_cut(&rest, '=');
        node->expected = text_copy(compiler->arena, rest);
    } else if (takes_filter && text_has(rest, '|')) {
        node->text = text_trim(text_cut(&rest, '|'));
        node->filter = filter_find(text_trim(rest));
        if (node->filter == NULL) {
            return template_error(compiler->arena, compiler->name, node->line, "there is no filter",
                                  rest);
        }
    }
    bool is_dynamic = node->tag == TAG_INCLUDE && include_is_dynamic(node);
    if (!text_is_word(is_dynamic ? text_skip(node->text, 1) : node->text, "._-/")) {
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
    return error_at_current_line(compiler, "a closing tag does not match",
                                 open == NULL ? TEXT("any section") : open->text);
}

static const struct error *compile(struct compiler *compiler, struct container container,
                                   struct node **end, struct token *closing);

/* Everything from a parent's opening tag to its closing tag counts as one tag. */
static const struct error *compile_parent(struct compiler *compiler, struct node ***end,
                                          struct token token, struct container parent,
                                          struct node *node)
{
    struct token closing;
    advance(compiler, token.end);
    TRY(compile(compiler, parent, &node->children, &closing));
    token.end = closing.end;
    token.next_line = closing.next_line;
    node->is_standalone = token.starts_line && closing.ends_line;
    consume(compiler, end, token, node->is_standalone);
    return NULL;
}

/* Text around an override is ignored, so only the inner sides of its tags decide whether they are
 * standalone. An override always begins with a line start, since its place may be at one. */
static const struct error *compile_override(struct compiler *compiler, struct token token,
                                            struct container override, struct node *node)
{
    struct text outer_margin = compiler->margin;
    struct token closing;
    advance(compiler, token.ends_line ? token.next_line : token.end);
    if (token.ends_line) {
        compiler->margin = next_indentation(compiler);
    }
    TRY(compile(compiler, override, &node->children, &closing));
    if (!token.ends_line && node->children != NULL) {
        struct node *line_start = new_line_start(compiler, TEXT(""));
        line_start->next = node->children;
        node->children = line_start;
    }
    advance(compiler, closing.end);
    compiler->margin = outer_margin;
    return NULL;
}

static bool is_standalone_tag(struct token token)
{
    return token.starts_line && token.ends_line && text_has(TEXT("#^/!>$"), token.sigil);
}

static bool is_parent(struct container container)
{
    return container.node != NULL && container.node->tag == TAG_INCLUDE;
}

static const struct error *compile_tag(struct compiler *compiler, struct node ***end,
                                       struct token token, struct container outer)
{
    struct node *node = new_node(compiler, tag_of(token.sigil), token.name);
    TRY(read_name(compiler, node));
    node->indentation = without_margin(compiler, token.blanks);
    struct container inner = {.node = node,
                              .is_override = node->tag == TAG_BLOCK && is_parent(outer),
                              .depth = outer.depth + 1};
    if (token.sigil == '<') {
        TRY(compile_parent(compiler, end, token, inner, node));
    } else if (inner.is_override) {
        TRY(compile_override(compiler, token, inner, node));
    } else {
        node->is_standalone = is_standalone_tag(token);
        consume(compiler, end, token, node->is_standalone);
        if (node->tag == TAG_BLOCK && node->is_standalone) {
            node->indentation = without_margin(compiler, next_indentation(compiler));
        }
        if (text_has(TEXT("#^$"), token.sigil)) {
            TRY(compile(compiler, inner, &node->children, &(struct token){0}));
        }
    }
    append(end, node);
    return NULL;
}

/* Compiles up to the tag that closes the container, or to the end of the source. The closing tag of
 * a parent or an override is left for the caller to consume. */
static const struct error *compile(struct compiler *compiler, struct container container,
                                   struct node **end, struct token *closing)
{
    if (container.depth > MAX_NESTING) {
        return error_at_current_line(compiler, "sections are nested too deeply at",
                                     container.node->text);
    }
    for (;;) {
        struct token token;
        TRY(find_token(compiler, &token));
        add_text(compiler, &end, token.start - token.blanks.length);
        if (token.is_end || token.sigil == '/') {
            *closing = token;
            TRY(check_closing(compiler, container.node, token));
            if (!token.is_end && !container.is_override && !is_parent(container)) {
                consume(compiler, &end, token, is_standalone_tag(token));
            }
            return NULL;
        }
        if (token.sigil == '!') {
            consume(compiler, &end, token, is_standalone_tag(token));
        } else {
            TRY(compile_tag(compiler, &end, token, container));
        }
    }
}

const struct error *templates_add(struct templates *templates, const char *name, struct text source)
{
    struct template *template = ARENA_NEW(templates->arena, struct template);
    struct compiler compiler = {
        .arena = templates->arena, .name = name, .source = source, .line = 1, .margin = TEXT("")};
    TRY(compile(&compiler, (struct container){0}, &template->nodes, &(struct token){0}));
    template->name = name;
    template->next = templates->first;
    templates->first = template;
    return NULL;
}
