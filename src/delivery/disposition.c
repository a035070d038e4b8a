#include "delivery/disposition.h"

#include "base/text/encoding.h"
#include "base/text/unicode.h"

const char *disposition_header(struct arena *arena, const char *name, bool is_attachment)
{
    /* Clients disagree on escapes inside the quotes, so the fallback has nothing to escape. */
    char *fallback = unicode_to_ascii(arena, text_of(name), '_');
    for (char *byte = fallback; *byte != '\0'; byte++) {
        if (ascii_is_control(*byte) || strchr("\"\\%/;", *byte) != NULL) {
            *byte = '_';
        }
    }
    return arena_format(arena, "%s; filename=\"%s\"; filename*=UTF-8''%s",
                        is_attachment ? "attachment" : "inline", fallback,
                        percent_encode(arena, text_of(name), ""));
}
