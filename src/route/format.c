#include "route/format.h"

#include "base/clock.h"
#include "base/text/unicode.h"

static enum status dialect_status(enum dialect dialect, enum error_kind kind)
{
    static const enum status statuses[] = {
        [ERROR_INTERNAL] = STATUS_INTERNAL_SERVER_ERROR,
        [ERROR_MALFORMED] = STATUS_BAD_REQUEST,
        [ERROR_INVALID] = STATUS_BAD_REQUEST,
        [ERROR_UNPROCESSABLE] = STATUS_UNPROCESSABLE_CONTENT,
        [ERROR_UNAUTHENTICATED] = STATUS_UNAUTHORIZED,
        [ERROR_FORBIDDEN] = STATUS_FORBIDDEN,
        [ERROR_NOT_FOUND] = STATUS_NOT_FOUND,
        [ERROR_WRONG_METHOD] = STATUS_METHOD_NOT_ALLOWED,
        [ERROR_CONFLICT] = STATUS_CONFLICT,
        [ERROR_PRECONDITION] = STATUS_PRECONDITION_FAILED,
        [ERROR_TOO_LARGE] = STATUS_CONTENT_TOO_LARGE,
        [ERROR_UNSUPPORTED_TYPE] = STATUS_UNSUPPORTED_MEDIA_TYPE,
        [ERROR_BAD_RANGE] = STATUS_RANGE_NOT_SATISFIABLE,
        [ERROR_TOO_MANY] = STATUS_TOO_MANY_REQUESTS,
        [ERROR_UNAVAILABLE] = STATUS_SERVICE_UNAVAILABLE,
        [ERROR_STORAGE_FULL] = STATUS_INSUFFICIENT_STORAGE,
        [ERROR_WOULD_WAIT] = STATUS_SERVICE_UNAVAILABLE,
    };
    bool is_unprocessable = dialect == DIALECT_ENVELOPE && kind == ERROR_INVALID;
    return is_unprocessable ? STATUS_UNPROCESSABLE_CONTENT : statuses[kind];
}

void dialect_write_result(struct request *request, json_t *result)
{
    const struct route *route = request->route;
    if (route->dialect == DIALECT_ENVELOPE) {
        result = json_build(request->task.arena, "{s:b, s:s, s:O?}", "status", true, "message",
                            route->message, "data", result);
    } else if (result == NULL) {
        result = json_build(request->task.arena, "{s:s}", "message",
                            route->page.notice != NULL ? route->page.notice : "Done.");
    }
    reply_with_json(&request->reply, route->status != 0 ? route->status : STATUS_OK, result);
    if (route->dialect == DIALECT_PUB) {
        reply_set_header(&request->reply, "Content-Type", PUB_CONTENT_TYPE);
    }
}

/* Of a 401 or a 403, the pub client shows only this. */
static const char *pub_challenge(struct arena *arena, const struct error *error)
{
    char *message = unicode_to_ascii(arena, text_of(error->message), '?');
    for (char *byte = message; *byte != '\0'; byte++) {
        *byte = (char)(*byte == '"' || *byte == '\\' || ascii_is_control(*byte) ? ' ' : *byte);
    }
    return arena_format(arena, "Bearer realm=\"pub\", message=\"%s\"", message);
}

static void challenge(struct request *request, const struct error *error, enum status status)
{
    enum dialect dialect = request->route->dialect;
    if (dialect == DIALECT_PUB && (status == STATUS_UNAUTHORIZED || status == STATUS_FORBIDDEN)) {
        reply_set_header(&request->reply, "WWW-Authenticate",
                         pub_challenge(request->task.arena, error));
    } else if (status == STATUS_UNAUTHORIZED) {
        reply_set_header(&request->reply, "WWW-Authenticate",
                         dialect == DIALECT_OAUTH ? "Basic realm=\"postern\"" : "Bearer");
    }
}

void dialect_write_error(struct request *request, const struct error *error)
{
    struct reply *reply = &request->reply;
    enum dialect dialect = request->route->dialect;
    enum status status = dialect_status(dialect, error->kind);
    reply_set_header(reply, "Cache-Control", "private, no-store");
    if (error->retry_at != 0) {
        reply_set_number(reply, "Retry-After",
                         seconds_rounded_up(error->retry_at - request->task.now));
    } else if (status == STATUS_SERVICE_UNAVAILABLE) {
        reply_suggest_header(reply, "Retry-After", "1");
    }
    challenge(request, error, status);
    if (dialect == DIALECT_FILE && status == STATUS_FORBIDDEN) {
        reply_with_bytes(reply, status, "text/plain; charset=utf-8", text_of(error->message));
        return;
    }
    json_t *body = json_build(request->task.arena, "{}");
    if (dialect == DIALECT_ENVELOPE) {
        json_set_boolean(body, "status", false);
    }
    json_set_text(body, "error", error->code);
    json_set_text(body, "message", error->message);
    if (error->details != NULL) {
        json_object_update(body, error->details);
    }
    if (dialect == DIALECT_OAUTH) {
        json_set_text(body, "error",
                      json_object_get(body, "fields") != NULL ? "invalid_request" : error->code);
        json_set_text(body, "error_description", error->message);
    }
    bool is_nested = dialect == DIALECT_PUB && request_accepts(request, PUB_MEDIA_TYPE);
    if (is_nested) {
        json_object_set(body, "error",
                        json_build(request->task.arena, "{s:s, s:s}", "code", error->code,
                                   "message", error->message));
        json_object_del(body, "message");
    }
    reply_with_json(reply, status, body);
    if (is_nested) {
        reply_set_header(reply, "Content-Type", PUB_CONTENT_TYPE);
    }
}
