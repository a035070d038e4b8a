#include "http/transport/target.h"

static const struct error bad_target = {
    .kind = ERROR_MALFORMED,
    .code = "bad_request",
    .message = "The target must be a path or an http or https URL, without a user or a fragment",
};

static bool is_port(struct text text)
{
    for (size_t index = 0; index < text.length; index++) {
        if (!ascii_is_digit(text.bytes[index])) {
            return false;
        }
    }
    return true;
}

bool target_is_host(struct text text)
{
    if (text_take_prefix(&text, "[")) {
        bool is_closed = text_has(text, ']');
        return is_closed && text_is_word(text_cut(&text, ']'), ":.") &&
               (text.length == 0 || (text_take_prefix(&text, ":") && is_port(text)));
    }
    /* RFC 3986 also allows a comma, which is what a proxy would join two Host headers with. */
    struct text name = text_cut(&text, ':');
    return (name.length == 0 || text_is_word(name, "-._~%!$&'()*+;=")) && is_port(text);
}

const struct error *target_split(struct request *request, struct text target, struct text *path)
{
    if (text_has(target, '#')) {
        return &bad_target;
    }
    *path = text_cut(&target, '?');
    request->query = target;
    if (text_starts_with(*path, "/") || text_is(*path, "*")) {
        return NULL;
    }
    if (!text_take_prefix_caseless(path, "http://") &&
        !text_take_prefix_caseless(path, "https://")) {
        return &bad_target;
    }
    struct text authority = text_head(*path, text_find(*path, TEXT("/")));
    if (authority.length == 0 || !target_is_host(authority)) {
        return &bad_target;
    }
    request->headers[HEADER_HOST] = text_copy(request->task.arena, authority);
    *path = authority.length == path->length ? TEXT("/") : text_skip(*path, authority.length);
    return NULL;
}
