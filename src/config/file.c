#include "config/file.h"

#include "base/text/unicode.h"

#include <ini.h>

/* inih's own line buffer is too short for a list of proxies, so the reader keeps each value and
 * shows inih only the line up to its '='. */
struct parser {
    const struct setting *table;
    struct arena *arena;
    const char *path;
    struct setting_source *sources;
    struct text rest;
    struct text value;
    int line;
    const struct error *error;
};

static struct text take_line(struct text *rest)
{
    size_t length = 0;
    while (length < rest->length && rest->bytes[length] != '\n' && rest->bytes[length] != '\r') {
        length++;
    }
    struct text line = text_head(*rest, length);
    *rest = text_skip(*rest, length);
    if (!text_take_prefix(rest, "\r\n")) {
        *rest = text_skip(*rest, 1);
    }
    return line;
}

static char *read_line(char *line, int size, void *context)
{
    struct parser *parser = context;
    if (parser->rest.length == 0 || parser->error != NULL) {
        return NULL;
    }
    parser->line++;
    /* The line is trimmed, or inih would treat an indented line as a continuation. */
    struct text whole = unicode_trim(take_line(&parser->rest));
    size_t length = 0;
    while (length < whole.length && whole.bytes[length] != '=' && whole.bytes[length] != ':') {
        length++;
    }
    parser->value = text_skip(whole, length + 1);
    struct text shown = text_head(whole, MINIMUM(length + 1, (size_t)size - 2));
    memcpy(line, shown.bytes, shown.length);
    line[shown.length] = '\0';
    return line;
}

static bool starts_comment(struct text text)
{
    return text_starts_with(text, "#") || text_starts_with(text, ";");
}

/* Drops quotes and a trailing comment. False if a quote is not closed, or more follows it. */
static bool unquote(struct text written, struct text *value)
{
    static const char *const quotes[][2] = {{"\"", "\""}, {"'", "'"}, {"“", "”"}, {"‘", "’"}};
    written = unicode_trim(written);
    for (size_t index = 0; index < COUNT_OF(quotes); index++) {
        if (text_take_prefix(&written, quotes[index][0])) {
            struct text closing = text_of(quotes[index][1]);
            size_t length = text_find(written, closing);
            *value = text_head(written, length);
            struct text after = unicode_trim(text_skip(written, value->length + closing.length));
            return length != TEXT_NOT_FOUND && (after.length == 0 || starts_comment(after));
        }
    }
    /* A comment needs a space before it, or a colour such as #336699 would be one. */
    *value = text_starts_with(written, "# ") || text_starts_with(written, ";") ? TEXT("") : written;
    for (size_t index = 1; index < value->length; index++) {
        if (text_has(TEXT(" \t"), written.bytes[index - 1]) &&
            starts_comment(text_skip(written, index))) {
            *value = unicode_trim(text_head(written, index));
        }
    }
    return true;
}

static const struct error *accept_setting(struct parser *parser, struct text name)
{
    struct arena *arena = parser->arena;
    const char *origin = arena_format(arena, "%s:%d", parser->path, parser->line);
    const struct setting *setting = setting_find(parser->table, name);
    if (setting == NULL) {
        return error_new(arena, ERROR_INVALID, "bad_setting", "%s: there is no setting %.*s%s",
                         origin, TEXT_FORMAT(name), setting_suggestion(arena, parser->table, name));
    }
    struct setting_source *source = &parser->sources[setting - parser->table];
    if (source->origin != NULL) {
        return error_new(arena, ERROR_INVALID, "bad_setting", "%s: %s is already set at %s", origin,
                         setting->name, source->origin);
    }
    struct text value;
    if (!unquote(parser->value, &value)) {
        return error_new(arena, ERROR_INVALID, "bad_setting",
                         "%s: the quotes of %s must enclose its whole value", origin,
                         setting->name);
    }
    if (!unicode_is_valid(value)) {
        return error_new(arena, ERROR_INVALID, "bad_setting",
                         "%s: %s is not valid UTF-8; save the file as UTF-8", origin,
                         setting->name);
    }
    *source = (struct setting_source){.value = text_copy(arena, value), .origin = origin};
    return NULL;
}

static int on_setting(void *context, const char *section, const char *name, const char *value)
{
    (void)section;
    (void)value;
    struct parser *parser = context;
    parser->error = accept_setting(parser, unicode_trim(text_of(name)));
    return parser->error == NULL;
}

const struct error *settings_file_parse(struct arena *arena, const struct setting *table,
                                        const char *path, struct text saved,
                                        struct setting_source *sources)
{
    struct parser parser = {.table = table, .arena = arena, .path = path, .sources = sources};
    if (!unicode_decode_file(arena, saved, &parser.rest) || text_has(parser.rest, '\0')) {
        return error_new(arena, ERROR_INVALID, "bad_setting", "%s is not text; save it as UTF-8",
                         path);
    }
    int bad_line = ini_parse_stream(read_line, &parser, on_setting, &parser);
    TRY(parser.error);
    if (bad_line != 0) {
        return error_new(arena, ERROR_INVALID, "bad_setting", "%s:%d: expected `name = value`",
                         path, bad_line);
    }
    return NULL;
}
