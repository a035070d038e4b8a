/* The routes of tus 1.0, with the extensions creation, expiration and termination. */
#include "auth/sessions.h"
#include "base/clock.h"
#include "features/links/links.h"
#include "features/uploads/protocol.h"
#include "features/uploads/rules.h"
#include "features/uploads/writer.h"
#include "guard/client_guard.h"
#include "guard/session_guard.h"
#include "http/header_value.h"
#include "route/body.h"
#include "route/exchange.h"

#define UPLOADS_PATH "/api/uploads"

/* A HEAD waits this long for a PATCH that may be dead to save what it has. That is well over the
 * time after which the transport reports a pause. */
enum {
    MAX_SETTLING_TIME = 3 * SECOND / 2,
    SETTLING_STEP = SECOND / 20
};

/* The state of a PATCH request. */
struct patch {
    struct upload_record upload;
    struct upload_writer *writer; /* NULL if the upload was finished already */
};

static const struct error wrong_type = {
    .kind = ERROR_UNSUPPORTED_TYPE,
    .code = "unsupported_media_type",
    .message = "Send the bytes uncompressed, as " TUS_CONTENT_TYPE,
};

/* The site's pages upload through these routes, so require_api_key spares a browser's cookie as it
 * spares those pages. */
static const struct error *require_uploader(struct request *request)
{
    if (request->client != NULL && !user_is_staff(request->user)) {
        return client_guard_require_scope(request, LINKS_SCOPE);
    }
    if (request->session == NULL || !request->session->is_cookie) {
        TRY(client_guard_require_any(request));
    }
    return session_guard_require(request, ROLE_MANAGER);
}

static const struct access_rule access_uploader = {
    .name = "staff_or_links_key", .schemes = "accessToken,clientKey", .check = require_uploader};

static const struct error *find_in_path(struct request *request, struct upload_record *upload)
{
    return uploads_find(&request->task, upload_owner_of(request), request_parameter(request, "id"),
                        upload);
}

static void set_expiry(struct request *request, const struct upload_record *upload)
{
    response_set_header(&request->response, "Upload-Expires",
                        arena_copy(request->task.arena, time_to_http(upload->expires_at).string));
}

static void respond_with_offset(struct request *request, const struct upload_record *upload)
{
    request->response.status = request->route->status;
    response_set_header(&request->response, "Cache-Control", "no-store");
    response_set_number(&request->response, "Upload-Offset", upload->received);
    set_expiry(request, upload);
}

static const struct error *create(struct request *request, json_t **result)
{
    (void)result;
    TRY(tus_require_version(request));
    struct task *task = &request->task;
    struct upload_owner owner = upload_owner_of(request);
    struct text metadata = text_of(request->headers[HEADER_UPLOAD_METADATA]);
    struct upload_record upload = {
        .owner = owner.user != NULL ? owner.user : owner.client,
        .metadata = metadata.bytes,
    };
    TRY(tus_read_number(request, HEADER_UPLOAD_LENGTH, "Upload-Length", &upload.length));
    TRY(tus_read_file_name(task->arena, metadata, &upload.file_name));
    if (upload.length > tus_max_size(request)) {
        return body_too_large(task->arena, "file", tus_max_size(request));
    }
    TRY(uploads_create(task, &upload));
    respond_with_offset(request, &upload);
    /* The URL is relative, so it works under any host name and behind any proxy. */
    response_set_header(&request->response, "Location",
                        arena_format(task->arena, "%.*s" UPLOADS_PATH "/%s",
                                     TEXT_FORMAT(task->settings->base_path), upload.id));
    return NULL;
}

static const struct error *show(struct request *request, json_t **result)
{
    (void)result;
    TRY(tus_require_version(request));
    struct upload_record upload;
    TRY(find_in_path(request, &upload));
    if (upload.is_receiving && request->task.now - request->arrived_at < MAX_SETTLING_TIME) {
        return task_sleep(&request->task, SETTLING_STEP);
    }
    respond_with_offset(request, &upload);
    response_set_number(&request->response, "Upload-Length", upload.length);
    if (*upload.metadata != '\0') {
        response_set_header(&request->response, "Upload-Metadata", upload.metadata);
    }
    return NULL;
}

static bool has_tus_type(const struct request *request)
{
    const char *encoding = request->headers[HEADER_CONTENT_ENCODING];
    struct text type = header_base_value(text_of(request->headers[HEADER_CONTENT_TYPE]));
    return text_is_caseless(type, TUS_CONTENT_TYPE) &&
           (encoding == NULL || text_is_caseless(text_of(encoding), "identity"));
}

static const struct error *open_patch(struct request *request)
{
    TRY(tus_require_version(request));
    if (!has_tus_type(request)) {
        return &wrong_type;
    }
    /* Writing to a bucket can be slow, and must not hold a general worker. */
    if (request->task.settings->s3_bucket != NULL) {
        TRY(exchange_move_to(request, POOL_UPLOAD));
    }
    struct patch *patch = ARENA_NEW(request->task.arena, struct patch);
    struct upload_record *upload = &patch->upload;
    request->reader_context = patch;
    int64_t offset = 0;
    TRY(tus_read_number(request, HEADER_UPLOAD_OFFSET, "Upload-Offset", &offset));
    TRY(find_in_path(request, upload));
    set_expiry(request, upload);
    if (offset != upload->received) {
        return &error_wrong_offset;
    }
    if (request_content_length(request) > upload->length - offset) {
        return &error_past_length;
    }
    if (offset == upload->length) {
        return NULL;
    }
    return upload_writer_open(&request->task, upload, &patch->writer);
}

static const struct error *take_bytes(struct request *request, struct text bytes, bool is_paused)
{
    const struct patch *patch = request->reader_context;
    if (patch->writer == NULL) {
        return bytes.length > 0 ? &error_past_length : NULL;
    }
    return upload_writer_add(&request->task, patch->writer, bytes, is_paused);
}

static const struct error *finish_patch(struct request *request, json_t **result)
{
    (void)result;
    const struct patch *patch = request->reader_context;
    if (patch->writer != NULL) {
        TRY(upload_writer_finish(&request->task, patch->writer));
    }
    respond_with_offset(request, &patch->upload);
    return NULL;
}

static const struct error *close_patch(struct request *request, bool was_cut)
{
    const struct patch *patch = request->reader_context;
    if (patch->writer == NULL) {
        return NULL;
    }
    const struct error *error = NULL;
    if (was_cut) {
        error = upload_writer_finish(&request->task, patch->writer);
    }
    TRY(upload_writer_abandon(&request->task, patch->writer));
    /* It is no fault that a dead request finds its upload taken over. */
    return error != NULL && error_is_fault(error) ? error : NULL;
}

static const struct body_reader patch_reader = {
    .open = open_patch, .take = take_bytes, .close = close_patch};

static const struct error *terminate(struct request *request, json_t **result)
{
    (void)result;
    TRY(tus_require_version(request));
    struct upload_record upload;
    TRY(find_in_path(request, &upload));
    TRY(uploads_delete(&request->task, upload.id));
    request->response.status = STATUS_NO_CONTENT;
    return NULL;
}

/* Only refusals count against the rate limit: a client may send any number of pieces, and takes a
 * 429 as final. The owner's budget bounds what the other requests can store. */
#define TUS_CALL                                                               \
    .access = &access_uploader, .rate = &rate_refusals, .skips_api_key = true, \
    .allows_method_override = true, .format = &tus_format

const struct route upload_routes[] = {
    {.method = POST,
     .path = UPLOADS_PATH,
     .summary = "Create a resumable upload",
     TUS_CALL,
     .handle = create,
     .status = STATUS_CREATED},
    {.method = GET,
     .path = UPLOADS_PATH "/{id}",
     .summary = "Read an upload's offset; tus clients send HEAD",
     TUS_CALL,
     .handle = show,
     .status = STATUS_OK},
    {.method = PATCH,
     .path = UPLOADS_PATH "/{id}",
     .summary = "Append bytes to an upload",
     TUS_CALL,
     .reader = &patch_reader,
     .handle = finish_patch,
     .status = STATUS_NO_CONTENT},
    {.method = DELETE,
     .path = UPLOADS_PATH "/{id}",
     .summary = "Delete an upload",
     TUS_CALL,
     .pool = POOL_UPLOAD,
     .handle = terminate,
     .status = STATUS_NO_CONTENT},
    {0},
};
