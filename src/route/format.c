#include "route/format.h"

#include "base/clock.h"
#include "route/ignored_fields.h"

static enum status status_of(enum error_kind kind)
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
        [ERROR_TARGET_TOO_LONG] = STATUS_URI_TOO_LONG,
        [ERROR_HEADERS_TOO_LARGE] = STATUS_HEADERS_TOO_LARGE,
        [ERROR_UNSUPPORTED_TYPE] = STATUS_UNSUPPORTED_MEDIA_TYPE,
        [ERROR_BAD_RANGE] = STATUS_RANGE_NOT_SATISFIABLE,
        [ERROR_TOO_MANY] = STATUS_TOO_MANY_REQUESTS,
        [ERROR_UNAVAILABLE] = STATUS_SERVICE_UNAVAILABLE,
        [ERROR_STORAGE_FULL] = STATUS_INSUFFICIENT_STORAGE,
        [ERROR_RUN_AGAIN] = STATUS_SERVICE_UNAVAILABLE,
    };
    return statuses[kind];
}

static const struct api_format *format_of(const struct request *request)
{
    static const struct api_format plain_json = {0};
    return request->route->format != NULL ? request->route->format : &plain_json;
}

void format_write_result(struct request *request, json_t *result)
{
    const struct route *route = request->route;
    const struct api_format *format = format_of(request);
    if (format->wrap_result != NULL) {
        result = format->wrap_result(request, result);
    } else if (result == NULL) {
        result = json_build(request->task.arena, "{s:s}", "message",
                            route->page.flash != NULL ? route->page.flash : "Done.");
    }
    json_t *warnings = ignored_fields_warnings(request);
    if (warnings != NULL) {
        json_object_set(result, "warnings", warnings);
    }
    response_with_json(&request->response, route->status != 0 ? route->status : STATUS_OK, result);
    if (format->content_type != NULL) {
        response_set_header(&request->response, "Content-Type", format->content_type);
    }
}

void format_add_headers(struct request *request)
{
    const struct mount *mount =
        request->match.mount != NULL ? request->match.mount : request->match.other;
    const struct api_format *format = mount == NULL ? NULL : mount->route->format;
    if (format != NULL && format->add_headers != NULL) {
        format->add_headers(request);
    }
}

json_t *format_error_object(struct arena *arena, const struct error *error)
{
    json_t *object = json_build(arena, "{}");
    json_set_text(object, "error", error->code);
    json_set_text(object, "message", error->message);
    if (error->details != NULL) {
        json_object_update(object, error->details);
    }
    return object;
}

const char *format_explain_error(const struct request *request, const struct error *error)
{
    const struct api_format *format = format_of(request);
    const char *explanation = format->explain_error != NULL ? format->explain_error(error) : NULL;
    return explanation != NULL ? explanation : error->message;
}

void format_write_error(struct request *request, const struct error *error)
{
    struct response *response = &request->response;
    enum status status = status_of(error->kind);
    response_set_header(response, "Cache-Control", "private, no-store");
    if (error->retry_at != 0) {
        response_set_number(response, "Retry-After",
                            seconds_rounded_up(error->retry_at - request->task.now));
    } else if (status == STATUS_SERVICE_UNAVAILABLE) {
        response_set_default_header(response, "Retry-After", "1");
    }
    if (status == STATUS_UNAUTHORIZED) {
        response_set_header(response, "WWW-Authenticate", "Bearer");
    }
    if (format_of(request)->write_error != NULL) {
        format_of(request)->write_error(request, error, status);
    } else {
        response_with_json(response, status, format_error_object(request->task.arena, error));
    }
}
