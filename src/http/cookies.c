#include "http/cookies.h"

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
    struct arena *arena = request->task.arena;
    struct text age = text_of_integer(arena, lifetime / SECOND);
    struct text flags = settings->is_https ? TEXT("; HttpOnly; SameSite=Lax; Secure")
                                           : TEXT("; HttpOnly; SameSite=Lax");
    struct text cookie = TEXT_JOIN(arena, text_of(name), TEXT("="), text_of(value), TEXT("; Path="),
                                   path, TEXT("; Max-Age="), age, flags);
    response_set_cookie(&request->response, cookie.bytes);
}
