#include "http/header_value.h"

struct text header_base_value(struct text header)
{
    return text_trim(text_cut(&header, ';'));
}

/* A backslash escapes only a quote or a backslash: browsers send the others in file names as they
 * are. */
static bool starts_escape(struct text text)
{
    return text.length > 1 && text.bytes[0] == '\\' &&
           (text.bytes[1] == '"' || text.bytes[1] == '\\');
}

static struct text take_quoted(struct arena *arena, struct text *rest)
{
    const char *bytes = rest->bytes;
    size_t end = 0;
    for (; end < rest->length && bytes[end] != '"'; end++) {
        end += starts_escape(text_skip(*rest, end)) ? 1 : 0;
    }
    char *value = arena_allocate(arena, end + 1);
    size_t length = 0;
    for (size_t index = 0; index < end; index++) {
        index += starts_escape(text_skip(*rest, index)) ? 1 : 0;
        value[length++] = bytes[index];
    }
    *rest = text_skip(*rest, end);
    text_cut(rest, ';');
    return (struct text){value, length};
}

bool header_parameter(struct arena *arena, struct text header, const char *name, struct text *value)
{
    text_cut(&header, ';');
    while (header.length > 0) {
        struct text before_value = text_cut(&header, '=');
        struct text found = text_trim(text_cut_last(&before_value, ';'));
        header = text_trim(header);
        *value = text_take_prefix(&header, "\"") ? take_quoted(arena, &header)
                                                 : text_trim(text_cut(&header, ';'));
        if (text_is_caseless(found, name)) {
            return true;
        }
    }
    return false;
}
