#include "http/cookies.h"

#include <inttypes.h>

struct text cookie_find(struct text header, const char *name)
{
    while (header.length > 0) {
        struct text value = text_cut(&header, ';');
        if (text_is(text_trim(text_cut(&value, '=')), name)) {
            return text_trim(value);
        }
    }
    return TEXT("");
}

struct text cookie_get(const struct request *request, const char *name)
{
    return cookie_find(text_of(request->headers[HEADER_COOKIE]), name);
}

void cookie_set(struct request *request, const char *name, const char *value, int64_t lifetime)
{
    const struct settings *settings = request->task.settings;
    struct text path = settings->base_path.length > 0 ? settings->base_path : TEXT("/");
    response_set_cookie(
        &request->response,
        arena_format(request->task.arena,
                     "%s=%s; Path=%.*s; Max-Age=%" PRId64 "; HttpOnly; SameSite=Lax%s", name, value,
                     TEXT_FORMAT(path), lifetime / SECOND, settings->is_https ? "; Secure" : ""));
}
