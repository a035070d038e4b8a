#include "route/body.h"

#include "base/clock.h"
#include "base/text/buffer.h"
#include "base/text/unicode.h"
#include "base/text/units.h"
#include "blob/storage_key.h"
#include "http/header_value.h"
#include "http/multipart.h"
#include "route/body_buffer.h"
#include "route/exchange.h"
#include "route/form.h"
#include "route/ignored_fields.h"

#include <inttypes.h>

/* An upload is passed to a worker in pieces of this size. */
enum {
    UPLOAD_BUFFER_SIZE = 256 * KIB,
    MAX_FILE_NAME_LENGTH = 255,
    /* A field with is_truncated_at_limit still refuses a file that is over this many times its
     * limit. */
    CUT_FILE_FACTOR = 10
};

enum body_type {
    TYPE_JSON,
    TYPE_FORM,
    TYPE_MULTIPART,
    TYPE_RAW,  /* for the route's body_reader */
    TYPE_KEPT, /* for request->raw_body */
    TYPE_OTHER
};

struct body {
    struct request *request;
    enum body_type type;
    int64_t limit; /* on the size of the body without its files */
    bool is_upload;
    struct body_buffer pending;
    bool is_paused;
    bool has_ended; /* its last bytes have been parsed, or some have been refused */

    struct multipart parser;
    int64_t other_bytes; /* the bytes that are not the content of an accepted file */
    struct text part_name;
    struct buffer part_value; /* in an arena of its own, which is freed when the part ends */
    bool wants_value;
    struct spool *part_spool;
    int64_t part_limit;
    int64_t part_size;
};

static const struct error unsupported_type = {
    .kind = ERROR_UNSUPPORTED_TYPE,
    .code = "unsupported_media_type",
    .message = "Send the body uncompressed, as application/json, multipart/form-data or "
               "application/x-www-form-urlencoded",
};

static const struct error truncated_multipart = {
    .kind = ERROR_MALFORMED,
    .code = "invalid_multipart",
    .message = "The multipart body ends before its closing boundary",
};

const struct error *body_too_large(struct arena *arena, const char *what, int64_t limit)
{
    return error_new(arena, ERROR_TOO_LARGE, "payload_too_large",
                     "The %s is larger than the limit of %s", what, size_describe(arena, limit));
}

static enum body_type type_of(const struct request *request)
{
    struct text type = header_base_value(text_of(request->headers[HEADER_CONTENT_TYPE]));
    if (text_is_caseless(type, "multipart/form-data")) {
        return TYPE_MULTIPART;
    }
    if (text_is_caseless(type, "application/x-www-form-urlencoded")) {
        return TYPE_FORM;
    }
    return text_is_caseless(type, "application/json") ? TYPE_JSON : TYPE_OTHER;
}

bool body_is_form(const struct request *request)
{
    return type_of(request) == TYPE_FORM || type_of(request) == TYPE_MULTIPART;
}

static const struct error *choose_type(struct body *body)
{
    const struct request *request = body->request;
    const char *encoding = request->headers[HEADER_CONTENT_ENCODING];
    body->type = type_of(request);
    if (body->type == TYPE_OTHER ||
        (encoding != NULL && !text_is_caseless(text_of(encoding), "identity"))) {
        return &unsupported_type;
    }
    if (body->type == TYPE_MULTIPART) {
        return multipart_start(request->task.arena, text_of(request->headers[HEADER_CONTENT_TYPE]),
                               &body->parser);
    }
    return NULL;
}

int64_t body_upload_limit(const struct request *request, const struct field *field)
{
    const struct settings *settings = request->task.settings;
    if (field->type == FIELD_IMAGE) {
        return settings->image_max_upload;
    }
    if (field->type != FIELD_FILE) {
        return 0;
    }
    const struct route *route = request->route;
    return request_is_page(request) && route->page_upload_limit != NULL
               ? route->page_upload_limit(settings)
               : route->upload_limit(settings);
}

/* A field takes one file, unless its `maximum` allows more. */
static int64_t max_files(const struct field *field)
{
    return MAXIMUM(field->maximum, 1);
}

/* A stranger may send only as much as the route's fields can hold. */
static int64_t text_limit(const struct request *request)
{
    int64_t limit = request->task.settings->max_body;
    if (request->caller_class == CALLER_STRANGER) {
        return MINIMUM(limit, fields_body_limit(request->route->fields, request_is_page(request)));
    }
    return limit;
}

static void release_part_value(void *context)
{
    struct body *body = context;
    arena_free(body->part_value.arena);
    body->part_value = (struct buffer){0};
}

/* Gives the reader what was still in the buffer when the connection broke, and closes it. */
static const struct error *close_reader(struct request *request, bool was_sent)
{
    (void)was_sent;
    if (!request->task.db.may_wait) {
        return &error_needs_worker;
    }
    struct body *body = request->after_sending_context;
    const struct body_reader *reader = request->route->reader;
    request->task.now = clock_now();
    bool was_cut =
        !body->has_ended && reader->take(request, body_buffer_text(&body->pending), false) == NULL;
    return reader->close(request, was_cut);
}

static const struct error *start_raw(struct request *request, struct body **started)
{
    struct arena *arena = request->task.arena;
    if (!request->task.db.may_wait) {
        return &error_needs_worker;
    }
    /* A raw body has no field, so a request that still owes its CSRF token is refused here. */
    TRY(request->pipeline->check_form(request));
    TRY(request->route->reader->open(request));
    struct body *body = ARENA_NEW(arena, struct body);
    *body = (struct body){.request = request, .type = TYPE_RAW, .is_upload = true};
    body_buffer_start(&body->pending, arena,
                      &request->pipeline->budgets[request->caller_class].bodies, UPLOAD_BUFFER_SIZE,
                      true);
    request->after_sending = close_reader;
    request->after_sending_context = body;
    *started = body;
    return NULL;
}

static const struct error *start_kept(struct request *request, struct body **started)
{
    struct arena *arena = request->task.arena;
    int64_t limit = request->route->max_raw_body;
    int64_t length = request_content_length(request);
    if (length > limit) {
        return body_too_large(arena, "body", limit);
    }
    struct body *body = ARENA_NEW(arena, struct body);
    *body = (struct body){.request = request, .type = TYPE_KEPT, .limit = limit};
    body_buffer_start(&body->pending, arena,
                      &request->pipeline->budgets[request->caller_class].bodies,
                      (size_t)(length > 0 ? length : limit), false);
    *started = body;
    return NULL;
}

const struct error *body_start(struct request *request, struct body **started)
{
    if (request->route->max_raw_body > 0) {
        return start_kept(request, started);
    }
    if (request->route->reader != NULL) {
        return start_raw(request, started);
    }
    struct arena *arena = request->task.arena;
    struct body *body = ARENA_NEW(arena, struct body);
    body->request = request;
    body->limit = text_limit(request);
    arena_defer(arena, release_part_value, body);
    TRY(choose_type(body));
    bool is_multipart = body->type == TYPE_MULTIPART;
    int64_t allowance = body->limit;
    int64_t largest_file = 0;
    const struct field *field = is_multipart ? request->route->fields : NULL;
    for (; field != NULL && field->name != NULL; field++) {
        allowance += body_upload_limit(request, field) * max_files(field) *
                     (field->is_truncated_at_limit ? CUT_FILE_FACTOR : 1);
        largest_file = MAXIMUM(largest_file, body_upload_limit(request, field));
    }
    if (request_content_length(request) > allowance) {
        return largest_file > 0 ? body_too_large(arena, "file", largest_file)
                                : body_too_large(arena, "body", body->limit);
    }
    body->is_upload = largest_file > 0;
    int64_t capacity = is_multipart ? UPLOAD_BUFFER_SIZE : body->limit;
    if (request_content_length(request) > 0) {
        capacity = MINIMUM(capacity, request_content_length(request));
    }
    body_buffer_start(&body->pending, arena,
                      &request->pipeline->budgets[request->caller_class].bodies, (size_t)capacity,
                      is_multipart);
    request->input = json_build(arena, "{}");
    *started = body;
    return NULL;
}

bool body_is_upload(const struct body *body)
{
    return body->is_upload;
}

void body_pause(struct body *body)
{
    body->is_paused = true;
}

size_t body_accept(struct body *body, struct text bytes)
{
    return body_buffer_add(&body->pending, bytes);
}

/* Some clients send the path that the file had on their machine. */
const struct error *body_check_file_name(struct arena *arena, const char *field, struct text *name)
{
    if (path_escapes_folder(arena, *name)) {
        return &error_traversal;
    }
    struct text last = text_cut_last(name, '/');
    *name = unicode_trim(text_cut_last(&last, '\\'));
    if (!unicode_is_valid(*name) || text_has_control(*name) || name->length == 0 ||
        unicode_length(*name) > MAX_FILE_NAME_LENGTH) {
        return error_in_field(arena, field,
                              "must have a name of 1 to %d printable characters in UTF-8",
                              MAX_FILE_NAME_LENGTH);
    }
    return NULL;
}

static const struct error *check_file_count(struct request *request, const struct field *field)
{
    int64_t count = 0;
    for (const struct upload *upload = request->uploads; upload != NULL; upload = upload->next) {
        count += upload->field == field;
    }
    if (count < max_files(field)) {
        return NULL;
    }
    struct arena *arena = request->task.arena;
    if (count == 1) {
        return error_in_field(arena, field->name, "must be one file");
    }
    return error_in_field(arena, field->name, "must be at most %" PRId64 " files", count);
}

static const struct error *begin_file(struct body *body, const struct field *field,
                                      struct text name)
{
    struct request *request = body->request;
    struct arena *arena = request->task.arena;
    TRY(request->pipeline->check_form(request));
    TRY(check_file_count(request, field));
    TRY(body_check_file_name(arena, field->name, &name));
    TRY(blobs_start_spool(&request->task, &body->part_spool));
    body->part_limit = body_upload_limit(request, field);
    body->part_size = 0;
    struct upload *upload = ARENA_NEW(arena, struct upload);
    *upload = (struct upload){
        .next = request->uploads,
        .field = field,
        .file_name = text_copy(arena, name),
        .spool = body->part_spool,
    };
    request->uploads = upload;
    return NULL;
}

static const struct error *begin_part(struct body *body, const struct multipart_event *part)
{
    const struct task *task = &body->request->task;
    const struct field *field = fields_find(body->request->route->fields, part->name);
    ignored_fields_note(body->request, part->name);
    body->wants_value = field != NULL && !field_is_upload(field);
    body->part_name = text_of(text_copy(task->arena, part->name));
    body->part_value = buffer_new(arena_new(), (size_t)body->limit);
    /* A file input that was left empty comes as a part with an empty file name. */
    if (field != NULL && field_is_upload(field) && part->file_name.length > 0) {
        return begin_file(body, field, part->file_name);
    }
    return NULL;
}

static const struct error *continue_part(struct body *body, struct text data)
{
    if (body->part_spool == NULL) {
        struct text kept = body->wants_value ? data : TEXT("");
        buffer_add(&body->part_value, kept);
        return body_buffer_count_kept(&body->pending, kept.length) ? NULL : &error_busy;
    }
    struct upload *upload = body->request->uploads;
    body->part_size += (int64_t)data.length;
    body->other_bytes -= (int64_t)data.length;
    upload->is_truncated = body->part_size > body->part_limit;
    if (body->part_size >
        body->part_limit * (upload->field->is_truncated_at_limit ? CUT_FILE_FACTOR : 1)) {
        return body_too_large(body->request->task.arena, body->part_name.bytes, body->part_limit);
    }
    return upload->is_truncated ? NULL : spool_write(body->part_spool, data);
}

static void end_part(struct body *body)
{
    struct request *request = body->request;
    if (body->part_spool != NULL) {
        spool_finish(body->part_spool);
        body->part_spool = NULL;
    } else if (body->wants_value) {
        fields_collect(request->route->fields, request->input, body->part_name,
                       buffer_text(&body->part_value));
    }
    release_part_value(body);
}

static const struct error *parse_multipart(struct body *body, bool is_last)
{
    const struct task *task = &body->request->task;
    struct text input = body_buffer_text(&body->pending);
    struct multipart_event event;
    do {
        size_t length_before = input.length;
        TRY(multipart_next(&body->parser, &input, &event));
        body->other_bytes += (int64_t)(length_before - input.length);
        if (event.kind == MULTIPART_PART) {
            TRY(begin_part(body, &event));
        } else if (event.kind == MULTIPART_DATA) {
            TRY(continue_part(body, event.data));
        } else if (event.kind == MULTIPART_PART_END) {
            end_part(body);
        }
        if (body->other_bytes > body->limit) {
            return body_too_large(task->arena, "form", body->limit);
        }
    } while (event.kind != MULTIPART_NEEDS_MORE);
    if (is_last) {
        return body->parser.state == MULTIPART_DONE ? NULL : &truncated_multipart;
    }
    /* The headers of one part fill the buffer, and the budget does not let it grow. */
    if (input.length == body->pending.length) {
        return &error_busy;
    }
    body_buffer_keep_tail(&body->pending, input.length);
    return NULL;
}

static const struct error *parse_whole(struct body *body)
{
    struct request *request = body->request;
    struct arena *arena = request->task.arena;
    struct text whole = body_buffer_text(&body->pending);
    if (body->type == TYPE_FORM || whole.length == 0) {
        TRY(form_parse(arena, request->route->fields, whole, request->input));
        ignored_fields_note_form(request, whole);
        return NULL;
    }
    TRY(form_parse_json(arena, whole, &request->input));
    ignored_fields_note_json(request, request->input);
    fields_drop_unknown(request->route->fields, request->input);
    return NULL;
}

static const struct error *pass_to_reader(struct body *body, bool is_last)
{
    struct request *request = body->request;
    if (!request->task.db.may_wait) {
        return &error_needs_worker;
    }
    const struct error *error =
        request->route->reader->take(request, body_buffer_text(&body->pending), body->is_paused);
    if (!error_is_run_again(error)) {
        body->is_paused = false;
        body->has_ended = is_last || error != NULL;
        body_buffer_keep_tail(&body->pending, 0);
    }
    return error;
}

const struct error *body_parse(struct body *body, bool is_last)
{
    if (body->type == TYPE_RAW) {
        return pass_to_reader(body, is_last);
    }
    if (body->type == TYPE_KEPT && is_last) {
        body->request->raw_body = body_buffer_text(&body->pending);
        return NULL;
    }
    const struct task *task = &body->request->task;
    const struct error *error = NULL;
    if (body->type != TYPE_MULTIPART && !is_last) {
        bool is_at_limit = body->pending.length == body->pending.limit;
        error = is_at_limit ? body_too_large(task->arena, "body", body->limit) : &error_busy;
    } else if (!task->db.may_wait) {
        return &error_needs_worker;
    } else {
        error = body->type == TYPE_MULTIPART ? parse_multipart(body, is_last) : parse_whole(body);
    }
    if (is_last || error != NULL) {
        body_buffer_release(&body->pending);
    }
    return error;
}
