#include "features/packages/formats.h"

#include "base/text/unicode.h"
#include "route/openapi.h"

/* The members that package routes add to an error response. */
#define PACKAGE_DETAIL_MEMBERS                                                       \
    {.name = "docs", .is_optional = true}, {.name = "package", .is_optional = true}, \
    {                                                                                \
        .name = "required_permission", .is_optional = true                           \
    }

/* For a 401 or a 403, the pub client shows its user only the message in this header. */
static const char *pub_challenge(struct arena *arena, const struct error *error)
{
    char *message = unicode_to_ascii(arena, text_of(error->message), '?');
    for (char *byte = message; *byte != '\0'; byte++) {
        *byte = (char)(*byte == '"' || *byte == '\\' || ascii_is_control(*byte) ? ' ' : *byte);
    }
    return arena_format(arena, "Bearer realm=\"pub\", message=\"%s\"", message);
}

static void write_pub_error(struct request *request, const struct error *error, enum status status)
{
    struct arena *arena = request->task.arena;
    struct response *response = &request->response;
    if (status == STATUS_UNAUTHORIZED || status == STATUS_FORBIDDEN) {
        response_set_header(response, "WWW-Authenticate", pub_challenge(arena, error));
    }
    json_t *body = format_error_object(arena, error);
    if (!request_accepts(request, PUB_MEDIA_TYPE)) {
        response_with_json(response, status, body);
        return;
    }
    json_object_set(
        body, "error",
        json_build(arena, "{s:s, s:s}", "code", error->code, "message", error->message));
    json_object_del(body, "message");
    response_with_json(response, status, body);
    response_set_header(response, "Content-Type", PUB_CONTENT_TYPE);
}

static void describe_pub(struct arena *arena, const struct route *route, json_t *operation)
{
    json_t *nested =
        json_build(arena, "{s:{s:s}}", "schema", "$ref", "#/components/schemas/PubError");
    json_object_set(openapi_content_of(operation, "4XX"), PUB_MEDIA_TYPE, nested);
    json_object_set(openapi_content_of(operation, "5XX"), PUB_MEDIA_TYPE, nested);
    openapi_rename_type(openapi_content_of(operation, "200"), PUB_MEDIA_TYPE);
    if (route->gives_file) {
        openapi_add_bucket_redirect(arena, operation);
    }
}

const struct api_format pub_format = {
    .content_type = PUB_CONTENT_TYPE,
    .write_error = write_pub_error,
    .describe = describe_pub,
};

static void write_oauth_error(struct request *request, const struct error *error,
                              enum status status)
{
    if (status == STATUS_UNAUTHORIZED) {
        response_set_header(&request->response, "WWW-Authenticate", "Basic realm=\"postern\"");
    }
    json_t *body = format_error_object(request->task.arena, error);
    if (json_object_get(body, "fields") != NULL) {
        json_set_text(body, "error", "invalid_request");
    }
    json_set_text(body, "error_description", error->message);
    response_with_json(&request->response, status, body);
}

static void describe_oauth(struct arena *arena, const struct route *route, json_t *operation)
{
    (void)arena;
    (void)route;
    openapi_rename_type(json_object_get(json_object_get(operation, "requestBody"), "content"),
                        "application/x-www-form-urlencoded");
}

const struct api_format oauth_format = {.write_error = write_oauth_error,
                                        .describe = describe_oauth};

void package_formats_describe(struct arena *arena, json_t *components)
{
    static const struct member members[] = {
        PACKAGE_DETAIL_MEMBERS, {.name = "error_description", .is_optional = true}, {0}};
    static const struct member nested[] = {{.name = "code"}, {.name = "message"}, {0}};
    static const struct member pub_error[] = {
        {.name = "error", .type = MEMBER_OBJECT, .members = nested},
        ERROR_DETAIL_MEMBERS,
        PACKAGE_DETAIL_MEMBERS,
        {0},
    };
    openapi_add_error_members(arena, components, members);
    json_object_set(json_object_get(components, "schemas"), "PubError",
                    openapi_schema_of(arena, pub_error));
    json_object_set(json_object_get(components, "securitySchemes"), "packageToken",
                    json_build(arena, "{s:s, s:s}", "type", "http", "scheme", "bearer"));
}
