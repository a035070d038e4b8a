#include "features/uploads/protocol.h"

#include "base/text/encoding.h"
#include "base/text/unicode.h"
#include "features/links/links.h"
#include "features/uploads/rules.h"
#include "route/body.h"

#define DEFAULT_FILE_NAME "upload"

#define REQUEST_HEADERS                                                                   \
    "Tus-Resumable, Upload-Length, Upload-Offset, Upload-Metadata, Upload-Defer-Length, " \
    "X-HTTP-Method-Override, X-Request-ID, X-Requested-With"

enum {
    MAX_METADATA_LENGTH = 8 * KIB,
    MAX_METADATA_KEYS = 100
};

static const struct error unsupported_version = {
    .kind = ERROR_PRECONDITION,
    .code = "unsupported_tus_version",
    .message = "Send the header Tus-Resumable: " TUS_VERSION,
};

static const struct error invalid_metadata = {
    .kind = ERROR_MALFORMED,
    .code = "invalid_header",
    .message = "Upload-Metadata must list distinct keys, each with a space and a value in Base64, "
               "and have at most 100 keys and 8 KiB",
};

const struct error *tus_require_version(struct request *request)
{
    if (string_equals(request->headers[HEADER_TUS_RESUMABLE], TUS_VERSION)) {
        return NULL;
    }
    response_set_header(&request->response, "Tus-Version", TUS_VERSION);
    return &unsupported_version;
}

const struct error *tus_read_number(const struct request *request, enum request_header header,
                                    const char *name, int64_t *number)
{
    struct text text = text_of(request->headers[header]);
    if (text_to_integer(text, number) && !text_starts_with(text, "-")) {
        return NULL;
    }
    return error_new(request->task.arena, ERROR_MALFORMED, "invalid_header",
                     "Send the header %s with a number of bytes", name);
}

const struct error *tus_read_file_name(struct arena *arena, struct text metadata,
                                       const char **file_name)
{
    if (metadata.length > MAX_METADATA_LENGTH || !unicode_is_valid(metadata) ||
        text_has_control(metadata)) {
        return &invalid_metadata;
    }
    struct strings keys = {0};
    struct text name = TEXT("");
    while (metadata.length > 0) {
        struct text pair = text_trim(text_cut(&metadata, ','));
        const char *key = text_copy(arena, text_cut(&pair, ' '));
        struct text value;
        if (*key == '\0' || keys.count == MAX_METADATA_KEYS || strings_have(keys, key) ||
            !base64_decode(arena, pair, BASE64_STANDARD, &value)) {
            return &invalid_metadata;
        }
        strings_add(arena, &keys, key);
        /* tus-js-client's examples send "filename", and Uppy sends "name" as well. */
        if (value.length > 0 &&
            (string_equals(key, "filename") || (string_equals(key, "name") && name.length == 0))) {
            name = value;
        }
    }
    if (name.length == 0) {
        name = TEXT(DEFAULT_FILE_NAME);
    }
    TRY(body_check_file_name(arena, "filename", &name));
    *file_name = text_copy(arena, name);
    return NULL;
}

int64_t tus_max_size(const struct request *request)
{
    const struct settings *settings = request->task.settings;
    struct upload_owner owner = upload_owner_of(request);
    return owner.user == NULL && owner.client != NULL ? link_settings(settings)->link_max_upload
                                                      : uploads_staff_limit(settings);
}

static void add_headers(struct request *request)
{
    struct response *response = &request->response;
    response_set_header(response, "Tus-Resumable", TUS_VERSION);
    if (request->method != OPTIONS) {
        return;
    }
    response_set_header(response, "Tus-Version", TUS_VERSION);
    response_set_header(response, "Tus-Extension", "creation,expiration,termination");
    response_set_number(response, "Tus-Max-Size", tus_max_size(request));
    const char *allowed = response_header(response, "Access-Control-Allow-Headers");
    if (allowed != NULL) {
        response_set_header(response, "Access-Control-Allow-Headers",
                            arena_format(response->arena, "%s, " REQUEST_HEADERS, allowed));
    }
}

/* tus-js-client starts from the first byte again after any failure of a HEAD but 423. */
static void write_error(struct request *request, const struct error *error, enum status status)
{
    bool is_temporary =
        status >= STATUS_INTERNAL_SERVER_ERROR || status == STATUS_TOO_MANY_REQUESTS;
    response_with_json(&request->response,
                       request->method == GET && is_temporary ? STATUS_LOCKED : status,
                       format_error_object(request->task.arena, error));
}

/* A header in the OpenAPI document. Its two sets have a bit for each method. */
struct described_header {
    const char *name;
    const char *type;
    unsigned sent_with;
    unsigned returned_by;
    bool is_optional;
    const char *description;
};

#define ON(method) (1U << (method))
#define ON_ALL (ON(GET) | ON(POST) | ON(PATCH) | ON(DELETE))

static const struct described_header described_headers[] = {
    {"Tus-Resumable", "string", ON_ALL, ON_ALL, false, "Always " TUS_VERSION "."},
    {"Upload-Length", "integer", ON(POST), ON(GET), false, "The size of the whole file."},
    {"Upload-Metadata", "string", ON(POST), ON(GET), true,
     "Keys and Base64 values. `filename` names the file."},
    {"Upload-Offset", "integer", ON(PATCH), ON(GET) | ON(POST) | ON(PATCH), false,
     "How many bytes are stored."},
    {"Upload-Expires", "string", 0, ON(GET) | ON(POST) | ON(PATCH), false,
     "When the upload is deleted, unless it gets more bytes."},
    {"Location", "string", 0, ON(POST), false, "The upload. Its last segment is the upload_id."},
};

static json_t *describe_header(struct arena *arena, const struct described_header *header)
{
    return json_build(arena, "{s:s, s:b, s:{s:s}}", "description", header->description, "required",
                      !header->is_optional, "schema", "type", header->type);
}

static void describe(struct arena *arena, const struct route *route, json_t *operation)
{
    json_t *returned = json_build(arena, "{}");
    for (size_t index = 0; index < COUNT_OF(described_headers); index++) {
        const struct described_header *header = &described_headers[index];
        if (header->sent_with & ON(route->method)) {
            json_t *parameter = describe_header(arena, header);
            json_set_text(parameter, "name", header->name);
            json_set_text(parameter, "in", "header");
            json_array_append(json_object_get(operation, "parameters"), parameter);
        }
        if (header->returned_by & ON(route->method)) {
            json_object_set(returned, header->name, describe_header(arena, header));
        }
    }
    json_t *success = json_object_get(json_object_get(operation, "responses"),
                                      text_of_integer(arena, route->status).bytes);
    json_object_del(success, "content");
    json_object_set(success, "headers", returned);
    if (route->method == PATCH) {
        json_object_set(operation, "requestBody",
                        json_build(arena, "{s:{s:{s:{s:s, s:s}}}}", "content", TUS_CONTENT_TYPE,
                                   "schema", "type", "string", "format", "binary"));
    }
}

const struct api_format tus_format = {
    .write_error = write_error, .add_headers = add_headers, .describe = describe};
