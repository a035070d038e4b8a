#include "blob/s3/upload.h"

#include "base/log.h"
#include "base/text/buffer.h"
#include "base/text/encoding.h"
#include "base/threads/parallel.h"

#include <pthread.h>
#include <unistd.h>

enum {
    MAX_PARTS = 10000,
    /* Copies within the bucket cost the node nothing, and a seller's form waits for all of them. */
    MAX_PARALLEL_COPIES = 16,
    READ_SIZE = 256 * KIB
};

struct upload {
    const struct s3_client *client;
    const char *key;
    const char *id;
    const struct spool *spool;
    int64_t part_size;
    struct buffer manifest;
};

/* The ETags of an upload's parts, which several threads may be sending. */
struct sent_parts {
    const struct upload *upload;
    pthread_mutex_t lock; /* of the arena */
    struct arena *arena;
    const char **etags;
};

/* Sets the hashes of the call's file. The signature covers the SHA-256, so S3 refuses a part that
 * was damaged on the way. A bucket with Object Lock demands the MD5 as well. */
static const struct error *hash_file(struct arena *arena, struct s3_call *call)
{
    const struct file_range *file = call->file;
    struct hasher *hasher = hasher_new(arena);
    struct md5 *md5 = md5_new(arena);
    char *bytes = arena_reserve(arena, READ_SIZE);
    for (int64_t done = 0; done < file->length;) {
        ssize_t length =
            pread(file->descriptor, bytes, (size_t)MINIMUM(READ_SIZE, file->length - done),
                  file->offset + done);
        if (length == 0) {
            return error_fault(arena, ERROR_INTERNAL, "an upload's temporary file was cut short");
        }
        if (length < 0) {
            return error_from_errno(arena, "cannot read an upload back");
        }
        hasher_add(hasher, (struct text){bytes, (size_t)length});
        md5_add(md5, (struct text){bytes, (size_t)length});
        done += length;
    }
    struct digest digest = hasher_finish(hasher);
    call->file_sha256 = hex_encode(arena, digest_text(&digest));
    call->file_md5 = base64_encode(arena, md5_finish(md5), BASE64_STANDARD);
    return NULL;
}

static struct s3_call call_for_upload(struct arena *arena, const char *method, const char *key,
                                      const char *upload_id)
{
    struct s3_call call = {.method = method, .key = key};
    s3_parameter(arena, &call.query, "uploadId", upload_id);
    return call;
}

static const struct error *send_range(const struct s3_client *client, struct arena *arena,
                                      struct s3_call call, struct file_range file,
                                      const char **etag)
{
    call.file = &file;
    TRY(hash_file(arena, &call));
    struct fetched response;
    TRY(s3_send(client, arena, &call, &response));
    *etag = fetched_header(&response, "ETag");
    return NULL;
}

/* Takes a staged piece through the local disk, for a service that cannot copy it. */
static const struct error *relay_piece(const struct s3_client *client, struct arena *arena,
                                       struct s3_call call, const char *piece, const char **etag)
{
    struct spool *spool = NULL;
    TRY(spool_open(arena, client->settings, &spool));
    struct s3_call download = {.method = "GET", .key = piece, .sink = spool_sink(spool)};
    TRY(s3_send(client, arena, &download, &(struct fetched){0}));
    return send_range(client, arena, call, (struct file_range){spool->descriptor, 0, spool->size},
                      etag);
}

/* Has the bucket make a staged piece the body of `call`, which puts an object or a part. */
static const struct error *copy_piece(const struct s3_client *client, struct arena *arena,
                                      struct s3_call call, const char *piece, const char **etag)
{
    struct s3_call copy = call;
    copy.copy_source = arena_format(arena, "/%s/%s", client->settings->s3_bucket,
                                    percent_encode(arena, text_of(piece), "/"));
    copy.body = TEXT("");
    copy.result = "ETag";
    copy.is_slow = true;
    struct fetched response;
    const struct error *error = s3_send(client, arena, &copy, &response);
    if (response.status == S3_NOT_IMPLEMENTED || response.status == S3_BAD_REQUEST) {
        return relay_piece(client, arena, call, piece, etag);
    }
    *etag = s3_element(arena, &response.body, "ETag");
    return error;
}

/* Makes a part of the file the body of `call`, and sends that. */
static const struct error *send_as_body(struct arena *arena, const struct upload *upload,
                                        size_t index, struct s3_call call, const char **etag)
{
    const struct spool *spool = upload->spool;
    if (spool->staged != NULL && spool->size > 0) {
        return copy_piece(upload->client, arena, call, spool->staged->pieces.items[index], etag);
    }
    int64_t offset = (int64_t)index * upload->part_size;
    struct file_range file = {spool->descriptor, offset,
                              MINIMUM(upload->part_size, spool->size - offset)};
    return send_range(upload->client, arena, call, file, etag);
}

static const struct error *send_part(struct arena *arena, size_t index, void *context)
{
    struct sent_parts *parts = context;
    const struct upload *upload = parts->upload;
    struct s3_call call = call_for_upload(arena, "PUT", upload->key, upload->id);
    s3_parameter(arena, &call.query, "partNumber", arena_format(arena, "%zu", index + 1));
    const char *etag = NULL;
    TRY(send_as_body(arena, upload, index, call, &etag));
    pthread_mutex_lock(&parts->lock);
    parts->etags[index] = text_copy(parts->arena, text_of(etag));
    pthread_mutex_unlock(&parts->lock);
    return NULL;
}

static const struct error *send_each_part(struct arena *arena, struct upload *upload)
{
    size_t count = (size_t)((upload->spool->size - 1) / upload->part_size + 1);
    struct sent_parts parts = {.upload = upload,
                               .lock = PTHREAD_MUTEX_INITIALIZER,
                               .arena = arena,
                               .etags = ARENA_ARRAY(arena, const char *, count)};
    struct parallel_loop loop = {
        .count = count,
        .max_threads = upload->spool->staged != NULL ? MAX_PARALLEL_COPIES : 1,
        .run = send_part,
        .context = &parts,
    };
    const struct error *error = parallel_for(arena, loop);
    pthread_mutex_destroy(&parts.lock);
    if (error != NULL) {
        return error_fault(arena, error->kind, "%s", error_explain(error));
    }
    for (size_t index = 0; index < count; index++) {
        buffer_format(&upload->manifest, "<Part><PartNumber>%zu</PartNumber><ETag>%s</ETag></Part>",
                      index + 1, parts.etags[index]);
    }
    return NULL;
}

static bool is_stored(const struct blob_session *session, const struct upload *upload)
{
    struct blob_metadata metadata;
    struct blob_session waiting = *session;
    waiting.may_use_bucket = true;
    return session->store->describe(&waiting, upload->key, &metadata) == NULL &&
           metadata.size == upload->spool->size;
}

/* S3 sends a 200 at once, then whitespace while it joins the parts, and then a result or an error.
 * If the result is lost, the retry finds no such upload, although the object is there. */
static const struct error *complete_upload(const struct blob_session *session,
                                           const struct upload *upload)
{
    struct s3_call call = call_for_upload(session->arena, "POST", upload->key, upload->id);
    call.body = buffer_text(&upload->manifest);
    call.result = "CompleteMultipartUploadResult";
    call.is_slow = true;
    struct fetched response;
    const struct error *error = s3_send(upload->client, session->arena, &call, &response);
    const char *code = s3_element(session->arena, &response.body, "Code");
    return string_equals(code, "NoSuchUpload") && is_stored(session, upload) ? NULL : error;
}

static const struct error *send_parts(const struct blob_session *session, struct upload *upload)
{
    TRY(db_change(
        session->db,
        "INSERT INTO unfinished_uploads (upload_id, storage_key, started_at) VALUES ($1, $2, $3)",
        VALUES(db_text(upload->id), db_text(upload->key), db_integer(session->now)), NULL));
    buffer_add_string(&upload->manifest, "<CompleteMultipartUpload>");
    TRY(send_each_part(session->arena, upload));
    buffer_add_string(&upload->manifest, "</CompleteMultipartUpload>");
    return complete_upload(session, upload);
}

static const struct error *delete_record(const struct blob_session *session, const char *upload_id)
{
    return db_change(session->db, "DELETE FROM unfinished_uploads WHERE upload_id = $1",
                     VALUES(db_text(upload_id)), NULL);
}

/* A 404 from S3 means that the upload has already been completed or aborted. */
static const struct error *abort_upload(const struct s3_client *client,
                                        const struct blob_session *session, const char *key,
                                        const char *upload_id)
{
    struct s3_call call = call_for_upload(session->arena, "DELETE", key, upload_id);
    struct fetched response;
    const struct error *error = s3_send(client, session->arena, &call, &response);
    return error == NULL || response.status == S3_NOT_FOUND ? delete_record(session, upload_id)
                                                            : error;
}

int64_t s3_part_size_for(const struct settings *settings, int64_t size)
{
    return MAXIMUM(settings->s3_part_size, size / MAX_PARTS + 1);
}

const struct error *s3_upload(const struct s3_client *client, const struct blob_session *session,
                              const char *key, const struct spool *spool)
{
    struct arena *arena = session->arena;
    struct upload upload = {
        .client = client,
        .key = key,
        .spool = spool,
        .part_size = spool->staged != NULL ? spool->staged->piece_size
                                           : s3_part_size_for(session->settings, spool->size),
        .manifest = buffer_new(arena, 4 * MIB),
    };
    if (spool->size <= upload.part_size) {
        return send_as_body(arena, &upload, 0, (struct s3_call){.method = "PUT", .key = key},
                            &(const char *){NULL});
    }
    struct s3_call call = {.method = "POST", .key = key, .body = TEXT(""), .result = "UploadId"};
    s3_parameter(arena, &call.query, "uploads", "");
    struct fetched response;
    TRY(s3_send(client, arena, &call, &response));
    upload.id = text_of(s3_element(arena, &response.body, "UploadId")).bytes;
    const struct error *error = send_parts(session, &upload);
    const struct error *cleanup_error = error == NULL
                                            ? delete_record(session, upload.id)
                                            : abort_upload(client, session, key, upload.id);
    if (cleanup_error != NULL) {
        log_warning("an upload will be cleared away later: %s", error_explain(cleanup_error));
    }
    return error;
}

const struct error *s3_upload_prune(const struct s3_client *client,
                                    const struct blob_session *session)
{
    const struct row *row = NULL;
    TRY(db_select(session->db, "SELECT * FROM unfinished_uploads WHERE started_at < $1",
                  VALUES(db_integer(session->now - DAY)), &row));
    for (; row != NULL; row = row->next) {
        TRY(abort_upload(client, session, row_text(row, "storage_key"),
                         row_text(row, "upload_id")));
    }
    return NULL;
}
