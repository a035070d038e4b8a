/* Finished uploads in place of the files of a form. */
#include "blob/file_digest.h"
#include "features/uploads/rules.h"
#include "route/body.h"
#include "route/exchange.h"

static const struct error *unusable(struct arena *arena, const char *field)
{
    return error_in_field(arena, field,
                          "is not an upload of yours, or it has expired or been used");
}

/* The ids in the value of a field, which is one text or a list. */
static struct strings ids_in(struct arena *arena, const json_t *value)
{
    struct strings ids = {0};
    size_t count = json_is_array(value) ? json_array_size(value) : 1;
    for (size_t index = 0; index < MINIMUM(count, MAX_OPEN_UPLOADS); index++) {
        struct text id = json_text(json_is_array(value) ? json_array_get(value, index) : value);
        if (id.length > 0) {
            /* Text that cannot be an id is kept out of the query, and matches no upload. */
            strings_add(arena, &ids, text_is_word(id, "") ? id.bytes : "");
        }
    }
    return ids;
}

/* Makes the spool that a plain upload of the same bytes would have filled. */
static const struct error *make_spool(struct task *task, const struct upload_record *upload,
                                      struct spool **made)
{
    struct arena *arena = task->arena;
    struct staged_file *staged = ARENA_NEW(arena, struct staged_file);
    *staged = (struct staged_file){.id = upload->id, .piece_size = upload->piece_size};
    struct spool *spool = ARENA_NEW(arena, struct spool);
    *spool = (struct spool){.descriptor = -1,
                            .size = upload->length,
                            .head = TEXT(""),
                            .staged = staged,
                            .arena = arena};
    struct file_digest digest;
    TRY(file_digest_restore(arena, upload->digest_state, upload->length, &digest));
    file_digest_finish(&digest, spool);
    *made = spool;
    if (upload->length == 0) {
        return NULL;
    }
    const char *first_key = staging_key(arena, upload->id);
    if (upload->piece_size != 0) {
        TRY(resumable_query_pieces(&task->db, upload->id, 0, &staged->pieces));
        if ((int64_t)staged->pieces.count != (upload->length - 1) / upload->piece_size + 1) {
            return &error_no_upload;
        }
        first_key = staged->pieces.items[0];
    }
    return blobs_read(task, arena, first_key, (size_t)MINIMUM(upload->length, SPOOL_HEAD_SIZE),
                      &spool->head);
}

static const struct error *load(struct request *request, const struct field *field, const char *id,
                                struct upload **list)
{
    struct task *task = &request->task;
    for (const struct upload *earlier = *list; earlier != NULL; earlier = earlier->next) {
        if (string_equals(earlier->spool->staged->id, id)) {
            return error_in_field(task->arena, field->alternative, "names an upload twice");
        }
    }
    struct upload_record record;
    TRY(uploads_find(task, upload_owner_of(request), id, &record));
    if (record.received < record.length) {
        return error_in_field(task->arena, field->alternative,
                              "names an upload that is not finished");
    }
    if (record.length > body_upload_limit(request, field)) {
        return body_too_large(task->arena, "file", body_upload_limit(request, field));
    }
    struct upload *upload = ARENA_NEW(task->arena, struct upload);
    *upload = (struct upload){.next = *list, .field = field, .file_name = record.file_name};
    TRY(make_spool(task, &record, &upload->spool));
    json_set_text(request->fields, field->name, upload->file_name);
    *list = upload;
    return NULL;
}

static const struct error *load_field(struct request *request, const struct field *field,
                                      struct upload **list)
{
    struct arena *arena = request->task.arena;
    const json_t *value = json_object_get(request->fields, field->alternative);
    struct strings ids = ids_in(arena, value);
    if (ids.count == 0) {
        return NULL;
    }
    if (!json_is_array(value) && request_upload(request, field->name) != NULL) {
        /* A form that was shown again still names its upload when another file is chosen. */
        if (request_is_page(request)) {
            return NULL;
        }
        return error_in_field(arena, field->alternative, "cannot be sent together with %s",
                              field->name);
    }
    TRY(exchange_move_to(request, POOL_UPLOAD));
    for (size_t index = 0; index < ids.count; index++) {
        const struct error *error = load(request, field, ids.items[index], list);
        if (error != NULL) {
            return error->kind == ERROR_NOT_FOUND ? unusable(arena, field->alternative) : error;
        }
    }
    return NULL;
}

static const struct error *load_all(struct request *request)
{
    struct upload *list = NULL;
    for (const struct field *field = request->route->fields; field != NULL && field->name != NULL;
         field++) {
        if (field->alternative != NULL) {
            TRY(load_field(request, field, &list));
        }
    }
    request->resumed_uploads = list;
    return NULL;
}

static const struct error *clear_used(struct request *request, bool was_sent)
{
    (void)was_sent;
    if (!request->task.db.may_wait) {
        return &error_needs_worker;
    }
    for (const struct upload *upload = request->resumed_uploads; upload != NULL;
         upload = upload->next) {
        uploads_clear_if_ended(&request->task, upload->spool->staged->id);
    }
    return NULL;
}

/* The request that used an upload deletes its bytes, possibly while another is still storing them.
 * That other request must hear that the upload is used, and not that a file is missing. */
static const struct error *explain_failure(struct request *request, const struct error *error)
{
    if (error->kind != ERROR_NOT_FOUND) {
        return error;
    }
    for (const struct upload *upload = request->resumed_uploads; upload != NULL;
         upload = upload->next) {
        bool is_open = false;
        TRY(resumable_query_needs_bytes(&request->task.db, upload->spool->staged->id, &is_open));
        if (!is_open) {
            return unusable(request->task.arena, upload->field->alternative);
        }
    }
    return error;
}

/* The uploads are on the request's list only while the handler runs. A form is thus identified by
 * what was sent, and a repeat is recognised although its uploads are used up. */
const struct error *uploads_run_handler(struct request *request, json_t **result)
{
    if (request->resumed_uploads == NULL) {
        TRY(load_all(request));
    }
    struct upload *oldest = request->resumed_uploads;
    if (oldest == NULL) {
        return request->route->handle(request, result);
    }
    while (oldest->next != NULL) {
        oldest = oldest->next;
    }
    oldest->next = request->uploads;
    request->uploads = request->resumed_uploads;
    const struct error *error = request->route->handle(request, result);
    request->uploads = oldest->next;
    oldest->next = NULL;
    if (error != NULL) {
        return explain_failure(request, error);
    }
    request->after_sending = clear_used;
    return NULL;
}

const struct error *uploads_use(struct task *task, const struct spool *spool)
{
    if (spool->staged == NULL) {
        return NULL;
    }
    bool was_open = false;
    TRY(resumable_query_end(task, spool->staged->id, &was_open));
    return was_open ? NULL : &error_no_upload;
}

/* An unchecked list may hold several ids in one text, between commas. */
static struct strings unchecked_ids_in(struct arena *arena, const json_t *value)
{
    json_t *items = json_build(arena, "[]");
    size_t count = json_is_array(value) ? json_array_size(value) : 1;
    for (size_t index = 0; index < count; index++) {
        struct text rest = json_text(json_is_array(value) ? json_array_get(value, index) : value);
        while (rest.length > 0 && json_array_size(items) < MAX_OPEN_UPLOADS) {
            struct text id = text_trim(text_cut(&rest, ','));
            json_array_append_new(items, json_stringn_nocheck(id.bytes, id.length));
        }
    }
    return ids_in(arena, items);
}

static const struct error *add_if_usable(struct request *request, const char *field, const char *id,
                                         json_t *kept)
{
    struct task *task = &request->task;
    struct upload_record upload;
    const struct error *error = uploads_find(task, upload_owner_of(request), id, &upload);
    if (error == NULL && upload.received == upload.length) {
        json_array_append(kept, json_build(task->arena, "{s:s, s:s, s:s, s:I}", "field", field,
                                           "id", upload.id, "file_name", upload.file_name,
                                           "file_size", (json_int_t)upload.length));
    }
    return error == &error_no_upload ? NULL : error;
}

const struct error *uploads_describe_kept(struct request *request, const struct field *fields,
                                          const json_t *input, json_t *globals)
{
    struct arena *arena = request->task.arena;
    json_t *kept = json_build(arena, "[]");
    for (const struct field *field = fields; field != NULL && field->name != NULL; field++) {
        if (field->alternative == NULL) {
            continue;
        }
        struct strings ids = unchecked_ids_in(arena, json_object_get(input, field->alternative));
        for (size_t index = 0; index < ids.count; index++) {
            TRY(add_if_usable(request, field->alternative, ids.items[index], kept));
        }
    }
    if (json_array_size(kept) > 0) {
        json_object_set(globals, "kept_uploads", kept);
    }
    return NULL;
}
