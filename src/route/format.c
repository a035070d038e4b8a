#include "route/format.h"

#include "base/clock.h"
#include "base/text/unicode.h"

static enum status format_status(enum format format, enum error_kind kind)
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
    bool is_unprocessable = format == DIALECT_ENVELOPE && kind == ERROR_INVALID;
    return is_unprocessable ? STATUS_UNPROCESSABLE_CONTENT : statuses[kind];
}

void format_write_result(struct request *request, json_t *result)
{
    const struct route *route = request->route;
    if (route->format == DIALECT_ENVELOPE) {
        result = json_build(request->task.arena, "{s:b, s:s, s:O?}", "status", true, "message",
                            route->message, "data", result);
    } else if (result == NULL) {
        result = json_build(request->task.arena, "{s:s}", "message",
                            route->page.flash != NULL ? route->page.flash : "Done.");
    }
    response_with_json(&request->response, route->status != 0 ? route->status : STATUS_OK, result);
    if (route->format == DIALECT_PUB) {
        response_set_header(&request->response, "Content-Type", PUB_CONTENT_TYPE);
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
    enum format format = request->route->format;
    if (format == DIALECT_PUB && (status == STATUS_UNAUTHORIZED || status == STATUS_FORBIDDEN)) {
        response_set_header(&request->response, "WWW-Authenticate",
                            pub_challenge(request->task.arena, error));
    } else if (status == STATUS_UNAUTHORIZED) {
        response_set_header(&request->response, "WWW-Authenticate",
                            format == DIALECT_OAUTH ? "Basic realm=\"postern\"" : "Bearer");
    }
}

void format_write_error(struct request *request, const struct error *error)
{
    struct response *response = &request->response;
    enum format format = request->route->format;
    enum status status = format_status(format, error->kind);
    response_set_header(response, "Cache-Control", "private, no-store");
    if (error->retry_at != 0) {
        response_set_number(response, "Retry-After",
                            seconds_rounded_up(error->retry_at - request->task.now));
    } else if (status == STATUS_SERVICE_UNAVAILABLE) {
        response_suggest_header(response, "Retry-After", "1");
    }
    challenge(request, error, status);
    if (format == DIALECT_FILE && status == STATUS_FORBIDDEN) {
        response_with_bytes(response, status, "text/plain; charset=utf-8", text_of(error->message));
        return;
    }
    json_t *body = json_build(request->task.arena, "{}");
    if (format == DIALECT_ENVELOPE) {
        json_set_boolean(body, "status", false);
    }
    json_set_text(body, "error", error->code);
    json_set_text(body, "message", error->message);
    if (error->details != NULL) {
        json_object_update(body, error->details);
    }
    if (format == DIALECT_OAUTH) {
        json_set_text(body, "error",
                      json_object_get(body, "fields") != NULL ? "invalid_request" : error->code);
        json_set_text(body, "error_description", error->message);
    }
    bool is_nested = format == DIALECT_PUB && request_accepts(request, PUB_MEDIA_TYPE);
    if (is_nested) {
        json_object_set(body, "error",
                        json_build(request->task.arena, "{s:s, s:s}", "code", error->code,
                                   "message", error->message));
        json_object_del(body, "message");
    }
    response_with_json(response, status, body);
    if (is_nested) {
        response_set_header(response, "Content-Type", PUB_CONTENT_TYPE);
    }
}
