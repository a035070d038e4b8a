#include "route/openapi.h"

#include "base/version.h"
#include "route/format.h"
#include "route/ignored_fields.h"

#include <string.h>

static json_t *type_schema(struct arena *arena, const char *type)
{
    return json_build(arena, "{s:s}", "type", type);
}

static json_t *string_schema(struct arena *arena, const char *format)
{
    return json_build(arena, "{s:s, s:s}", "type", "string", "format", format);
}

static json_t *array_of(struct arena *arena, json_t *items)
{
    return json_build(arena, "{s:s, s:O}", "type", "array", "items", items);
}

static json_t *reference(struct arena *arena, const char *component)
{
    return json_build(arena, "{s:s}", "$ref", arena_format(arena, "#/components/%s", component));
}

static json_t *new_object_schema(struct arena *arena)
{
    return json_build(arena, "{s:s, s:{}, s:[]}", "type", "object", "properties", "required");
}

static void add_property(json_t *object, const char *name, json_t *schema, bool is_required)
{
    json_object_set(json_object_get(object, "properties"), name, schema);
    if (is_required) {
        json_array_append_new(json_object_get(object, "required"), json_string(name));
    }
}

static void allow_type(struct arena *arena, json_t *schema, const char *type)
{
    json_t *types = json_object_get(schema, "type");
    if (!json_is_array(types)) {
        types = json_build(arena, "[O]", types);
        json_object_set(schema, "type", types);
    }
    json_array_append_new(types, json_string(type));
}

static json_t *with_bounds(json_t *schema, const struct field *field, const char *minimum_key,
                           const char *maximum_key)
{
    json_set_integer(schema, minimum_key, field->minimum);
    if (field_maximum(field) != 0) {
        json_set_integer(schema, maximum_key, field_maximum(field));
    }
    return schema;
}

static json_t *body_schema(struct arena *arena, const struct field *fields, bool has_uploads);

static json_t *field_schema(struct arena *arena, const struct field *field)
{
    switch (field->type) {
    case FIELD_INTEGER:
        return with_bounds(type_schema(arena, "integer"), field, "minimum", "maximum");
    case FIELD_BOOLEAN:
        return type_schema(arena, "boolean");
    case FIELD_TIME:
        return string_schema(arena, "date-time");
    case FIELD_LIST:
        return with_bounds(array_of(arena, type_schema(arena, "string")), field, "minItems",
                           "maxItems");
    case FIELD_ROWS:
        return with_bounds(array_of(arena, body_schema(arena, field->columns, false)), field,
                           "minItems", "maxItems");
    case FIELD_EMAIL:
        return string_schema(arena, "email");
    case FIELD_CHOICE:
        return json_build(
            arena, "{s:s, s:O}", "type", "string", "enum",
            json_from_strings(arena, strings_split(arena, text_of(field->choices), ",")));
    case FIELD_URL:
        return string_schema(arena, "uri");
    case FIELD_FILE:
    case FIELD_IMAGE:
        if (field->maximum > 1) {
            return json_build(arena, "{s:s, s:O, s:I}", "type", "array", "items",
                              string_schema(arena, "binary"), "maxItems",
                              (json_int_t)field->maximum);
        }
        return string_schema(arena, "binary");
    default:
        return with_bounds(type_schema(arena, "string"), field, "minLength", "maxLength");
    }
}

static json_t *member_schema(struct arena *arena, const struct member *member)
{
    switch (member->type) {
    case MEMBER_INTEGER:
        return type_schema(arena, "integer");
    case MEMBER_BOOLEAN:
        return type_schema(arena, "boolean");
    case MEMBER_TIME:
        return string_schema(arena, "date-time");
    case MEMBER_LIST:
        return array_of(arena, type_schema(arena, "string"));
    case MEMBER_OBJECT:
        return openapi_schema_of(arena, member->members);
    case MEMBER_ARRAY:
        return array_of(arena, openapi_schema_of(arena, member->members));
    default:
        return type_schema(arena, "string");
    }
}

json_t *openapi_schema_of(struct arena *arena, const struct member *shape)
{
    if (shape == NULL) {
        return type_schema(arena, "object");
    }
    json_t *object = new_object_schema(arena);
    for (const struct member *member = shape; member->name != NULL; member++) {
        json_t *schema = member_schema(arena, member);
        if (member->is_optional) {
            allow_type(arena, schema, "null");
        }
        add_property(object, member->name, schema, !member->is_optional);
    }
    return object;
}

static json_t *content(struct arena *arena, const char *type, json_t *schema)
{
    return json_build(arena, "{s:{s:O}}", type, "schema", schema);
}

static json_t *describe_response(struct arena *arena, const char *description, json_t *body)
{
    return json_build(arena, "{s:s, s:O*}", "description", description, "content", body);
}

static void add_content(struct arena *arena, json_t *body, const char *type, json_t *schema)
{
    json_object_update(body, content(arena, type, schema));
}

static void add_file_responses(struct arena *arena, json_t *all)
{
    json_t *file = content(arena, "*/*", string_schema(arena, "binary"));
    json_object_set(all, "200", describe_response(arena, "The file", file));
    json_object_set(all, "206", describe_response(arena, "A range of the file", file));
    json_object_set(all, "304", describe_response(arena, "Not modified", NULL));
}

static json_t *result_content(struct arena *arena, const struct route *route)
{
    static const struct member message_shape[] = {{.name = "message"}, {0}};
    if (route->status == STATUS_NO_CONTENT) {
        return NULL;
    }
    json_t *body = content(
        arena, JSON_TYPE,
        openapi_schema_of(arena, route->response != NULL ? route->response : message_shape));
    const struct field *format = fields_find(route->fields, TEXT("format"));
    if (format != NULL && strstr(format->choices, "csv") != NULL) {
        add_content(arena, body, "text/csv", type_schema(arena, "string"));
    }
    if (format != NULL && strstr(format->choices, "jsonl") != NULL) {
        add_content(arena, body, "application/x-ndjson", type_schema(arena, "string"));
    }
    return body;
}

static json_t *describe_responses(struct arena *arena, const struct route *route)
{
    json_t *error = content(arena, JSON_TYPE, reference(arena, "schemas/Error"));
    json_t *all = json_build(arena, "{s:O, s:O}", "4XX", describe_response(arena, "Refused", error),
                             "5XX", describe_response(arena, "A fault of the server", error));
    if (route->gives_file) {
        add_file_responses(arena, all);
        return all;
    }
    json_object_set(all,
                    arena_format(arena, "%d", route->status != 0 ? (int)route->status : STATUS_OK),
                    describe_response(arena, "Success", result_content(arena, route)));
    if (route->redirects_old_slugs) {
        json_object_set(all, "301", describe_response(arena, "The slug has changed", NULL));
    }
    return all;
}

static json_t *parameter(struct arena *arena, const struct field *field, const char *location)
{
    return json_build(arena, "{s:s, s:s, s:b, s:s*, s:O}", "name", field->name, "in", location,
                      "required", field->is_required, "description", field->help, "schema",
                      field_schema(arena, field));
}

static json_t *parameters(struct arena *arena, const struct mount *mount)
{
    json_t *list = json_build(arena, "[]");
    for (size_t index = 0; index < mount->parameter_names.count; index++) {
        struct field field = {.name = mount->parameter_names.items[index], .is_required = true};
        json_array_append(list, parameter(arena, &field, "path"));
    }
    const struct field *field = route_takes_body(mount->route) ? NULL : mount->route->fields;
    for (; field != NULL && field->name != NULL; field++) {
        json_array_append(list, parameter(arena, field, "query"));
    }
    return list;
}

static json_t *body_schema(struct arena *arena, const struct field *fields, bool has_uploads)
{
    json_t *object = new_object_schema(arena);
    for (const struct field *field = fields; field->name != NULL; field++) {
        if (field_is_upload(field) && !has_uploads) {
            continue;
        }
        json_t *schema = field_schema(arena, field);
        if (field->may_be_number) {
            bool is_list = field->type == FIELD_LIST;
            allow_type(arena, is_list ? json_object_get(schema, "items") : schema, "number");
        }
        if (field->is_clearable) {
            allow_type(arena, schema, "null");
        }
        if (field->help != NULL) {
            json_set_text(schema, "description", field->help);
        }
        add_property(object, field->name, schema, field->is_required && field->alternative == NULL);
    }
    return object;
}

static json_t *request_body(struct arena *arena, const struct route *route)
{
    if (route->max_raw_body > 0) {
        return json_build(arena, "{s:b, s:{s:{s:{}}}}", "required", true, "content", JSON_TYPE,
                          "schema");
    }
    if (route->fields == NULL || !route_takes_body(route)) {
        return NULL;
    }
    bool is_required = false;
    bool needs_upload = false;
    for (const struct field *field = route->fields; field->name != NULL; field++) {
        is_required = is_required || field->is_required;
        needs_upload = needs_upload ||
                       (field->is_required && field_is_upload(field) && field->alternative == NULL);
    }
    json_t *body = json_build(arena, "{}");
    if (!needs_upload) {
        add_content(arena, body, JSON_TYPE, body_schema(arena, route->fields, false));
    }
    if (fields_have(route->fields, FIELD_FILE) || fields_have(route->fields, FIELD_IMAGE)) {
        add_content(arena, body, "multipart/form-data", body_schema(arena, route->fields, true));
    }
    return json_build(arena, "{s:b, s:O}", "required", is_required, "content", body);
}

/* "GET /api/things/{id}" gives get_api_things_id. */
static const char *operation_id(struct arena *arena, const struct mount *mount)
{
    struct strings words = strings_split(arena, text_of(mount->endpoint), " /{}-.");
    return text_copy_lower(arena, text_of(strings_join(arena, words, "_")));
}

static json_t *with_rules(json_t *described, const struct route *route)
{
    json_set_text(described, "x-access", route->access->name);
    json_set_text(described, "x-rate", route->rate != NULL ? route->rate->name : "public");
    if (route->needs_recent_check) {
        json_set_boolean(described, "x-recent-check", true);
    }
    return described;
}

/* Adds the warnings about ignored fields to each success, whatever its format. */
static void add_warnings(struct arena *arena, json_t *responses)
{
    const char *status = NULL;
    json_t *response = NULL;
    json_object_foreach (responses, status, response) {
        if (status[0] != '2') {
            continue;
        }
        json_object_set(response, "headers",
                        json_build(arena, "{s:O}", IGNORED_FIELDS_HEADER,
                                   reference(arena, "headers/IgnoredFields")));
        json_t *body = json_object_get(json_object_get(response, "content"), JSON_TYPE);
        json_t *schema = json_object_get(body, "schema");
        if (json_object_get(schema, "properties") != NULL) {
            add_property(schema, "warnings", reference(arena, "schemas/Warnings"), false);
        }
    }
}

static json_t *operation(struct arena *arena, const struct mount *mount)
{
    const struct route *route = mount->route;
    struct strings schemes = strings_split(arena, text_of(route->access->schemes), ",");
    json_t *security = json_build(arena, "[]");
    for (size_t index = 0; index < schemes.count; index++) {
        json_array_append(security, json_build(arena, "{s:[]}", schemes.items[index]));
    }
    json_t *described =
        json_build(arena, "{s:s, s:O, s:O*, s:O, s:O}", "summary", route->summary, "parameters",
                   parameters(arena, mount), "requestBody", request_body(arena, route), "responses",
                   describe_responses(arena, route), "security", security);
    json_set_text(described, "operationId", operation_id(arena, mount));
    if (route->format != NULL && route->format->describe != NULL) {
        route->format->describe(arena, route, described);
    }
    if (route->fields != NULL && route_takes_body(route)) {
        add_warnings(arena, json_object_get(described, "responses"));
    }
    return with_rules(described, route);
}

static json_t *page_operation(struct arena *arena, const struct route *route)
{
    json_t *fields = route->fields == NULL ? NULL : body_schema(arena, route->fields, true);
    return with_rules(json_build(arena, "{s:O*}", "x-fields", fields), route);
}

static json_t *warnings_schema(struct arena *arena)
{
    static const struct member warning_shape[] = {
        {.name = "field"}, {.name = "did_you_mean", .is_optional = true}, {.name = "message"}, {0}};
    json_t *schema = array_of(arena, openapi_schema_of(arena, warning_shape));
    json_set_text(
        schema, "description",
        "Unknown fields that were ignored, although they resemble a field of the route or "
        "name a restriction such as an expiry. Absent if there are none.");
    return schema;
}

static json_t *components(struct arena *arena)
{
    static const struct member error_shape[] = {
        {.name = "error"}, {.name = "message"}, ERROR_DETAIL_MEMBERS, {0}};
    json_t *client_key =
        json_build(arena, "{s:s, s:s, s:s}", "type", "apiKey", "in", "header", "name", "X-API-Key");
    json_t *access_token = json_build(arena, "{s:s, s:s}", "type", "http", "scheme", "bearer");
    json_t *schemas =
        json_build(arena, "{s:O, s:O}", "Error", openapi_schema_of(arena, error_shape), "Warnings",
                   warnings_schema(arena));
    json_t *ignored_fields = json_build(arena, "{s:s, s:O}", "description",
                                        "The fields in `warnings`, separated by commas.", "schema",
                                        type_schema(arena, "string"));
    return json_build(arena, "{s:O, s:{s:O}, s:{s:O, s:O}}", "schemas", schemas, "headers",
                      "IgnoredFields", ignored_fields, "securitySchemes", "clientKey", client_key,
                      "accessToken", access_token);
}

void openapi_add_error_members(struct arena *arena, json_t *components,
                               const struct member *members)
{
    json_t *error = json_object_get(json_object_get(components, "schemas"), "Error");
    json_object_update(json_object_get(error, "properties"),
                       json_object_get(openapi_schema_of(arena, members), "properties"));
}

json_t *openapi_content_of(json_t *operation, const char *status)
{
    return json_object_get(json_object_get(json_object_get(operation, "responses"), status),
                           "content");
}

void openapi_rename_type(json_t *content, const char *type)
{
    json_t *described = json_object_get(content, JSON_TYPE);
    if (described != NULL) {
        json_object_set(content, type, described);
        json_object_del(content, JSON_TYPE);
    }
}

void openapi_add_bucket_redirect(struct arena *arena, json_t *operation)
{
    json_object_set(json_object_get(operation, "responses"), "302",
                    describe_response(arena, "The file is fetched from the bucket", NULL));
}

json_t *openapi_describe(struct arena *arena, const struct router *router, const char *public_url)
{
    json_t *paths = json_build(arena, "{}");
    json_t *pages = json_build(arena, "{}");
    for (const struct mount *mount = router_mounts(router); mount != NULL; mount = mount->next) {
        json_t *table = mount->is_page ? pages : paths;
        if (json_object_get(table, mount->path) == NULL) {
            json_object_set_new(table, mount->path, json_object());
        }
        const char *method = text_copy_lower(arena, text_of(method_name(mount->method)));
        json_object_set(json_object_get(table, mount->path), method,
                        mount->is_page ? page_operation(arena, mount->route)
                                       : operation(arena, mount));
    }
    json_t *info = json_build(arena, "{s:s, s:s, s:{s:s, s:s}}", "title", "Postern", "version",
                              POSTERN_VERSION, "license", "name", "MIT", "identifier", "MIT");
    return json_build(arena, "{s:s, s:O, s:[{s:s}], s:O, s:O, s:O}", "openapi", "3.1.0", "info",
                      info, "servers", "url", public_url, "paths", paths, "x-pages", pages,
                      "components", components(arena));
}
