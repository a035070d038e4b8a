#include "features/uploads/writer.h"

#include "base/log.h"
#include "blob/file_digest.h"
#include "core/blobs.h"
#include "core/files_marker.h"
#include "features/uploads/rules.h"

#include <sys/file.h>
#include <unistd.h>

/* On disk, a crash loses at most this much of a request. In a bucket, it loses at most a piece. */
#define CHECKPOINT_SIZE (64 * MIB)
#define CHECKPOINT_INTERVAL (5 * SECOND)

enum {
    PIECE_NAME_SIZE = 8
};

/* The piece that is being filled, for an upload in a bucket. It gathers on the local disk. */
struct piece {
    struct arena *arena;
    struct spool *spool;      /* NULL until there are bytes to add */
    const char *replaced_key; /* the shorter object with which it begins; or NULL */
};

struct upload_writer {
    struct upload_record *upload; /* as of the last checkpoint */
    int64_t offset;               /* of the next byte */
    struct file_digest digest;    /* of the bytes before it */
    int64_t checkpoint_at;
    int descriptor; /* of the file, for an upload on disk */
    struct piece piece;
};

const struct error error_wrong_offset = {
    .kind = ERROR_CONFLICT,
    .code = "wrong_offset",
    .message = "The upload is at another offset. Ask for it with HEAD, and go on from there",
};

const struct error error_past_length = {
    .kind = ERROR_TOO_LARGE,
    .code = "payload_too_large",
    .message = "The body goes beyond the Upload-Length of the upload",
};

static const struct error taken_over = {
    .kind = ERROR_CONFLICT,
    .code = "upload_interrupted",
    .message = "Another request has continued or ended this upload",
};

static bool is_in_bucket(const struct upload_writer *writer)
{
    return writer->upload->piece_size != 0;
}

static void drop_piece(struct piece *piece)
{
    arena_free(piece->arena);
    *piece = (struct piece){0};
}

static void release(void *context)
{
    struct upload_writer *writer = context;
    drop_piece(&writer->piece);
}

/* An upload whose bytes are lost is ended, so that its client starts again. */
static const struct error *end_if_lost(struct task *task, const struct upload_writer *writer,
                                       const struct error *error)
{
    if (error == NULL || error->kind != ERROR_NOT_FOUND) {
        return error;
    }
    bool holds_claim = false;
    TRY(resumable_query_holds_claim(task, writer->upload, &holds_claim));
    if (!holds_claim) {
        return &taken_over;
    }
    TRY(uploads_delete(task, writer->upload->id));
    return &error_no_upload;
}

const struct error *upload_writer_open(struct task *task, struct upload_record *upload,
                                       struct upload_writer **opened)
{
    struct upload_writer *writer = ARENA_NEW(task->arena, struct upload_writer);
    *writer = (struct upload_writer){
        .upload = upload, .offset = upload->received, .checkpoint_at = task->now};
    arena_defer(task->arena, release, writer);
    TRY(file_digest_restore(task->arena, upload->digest_state, upload->received, &writer->digest));
    TRY(files_marker_check(task));
    TRY(IN_TRANSACTION(&task->db, resumable_query_claim(task, upload)));
    if (upload->fence == 0) {
        return &error_wrong_offset;
    }
    upload->is_receiving = true;
    *opened = writer;
    if (is_in_bucket(writer)) {
        return NULL;
    }
    return end_if_lost(task, writer,
                       staging_open(task->arena, task->settings, upload->id, upload->received,
                                    &writer->descriptor));
}

/* `piece_key` names the object that ends at the new offset, if there is a new one. */
static const struct error *write_rows(struct task *task, const struct upload_record *upload,
                                      const char *piece_key)
{
    bool holds_claim = false;
    TRY(resumable_query_advance(task, upload, &holds_claim));
    if (!holds_claim) {
        return &taken_over;
    }
    if (piece_key == NULL) {
        return NULL;
    }
    int64_t start_offset = (upload->received - 1) / upload->piece_size * upload->piece_size;
    return resumable_query_set_piece(&task->db, upload->id, start_offset, piece_key);
}

static const struct error *commit(struct task *task, struct upload_writer *writer,
                                  const char *piece_key, bool is_last)
{
    struct upload_record next = *writer->upload;
    next.received = writer->offset;
    next.digest_state = file_digest_save(task->arena, &writer->digest);
    next.is_receiving = !is_last;
    next.expires_at = task->now + UPLOAD_LIFETIME;
    TRY(IN_TRANSACTION(&task->db, write_rows(task, &next, piece_key)));
    next.digest_state = NULL; /* its arena is about to be freed */
    *writer->upload = next;
    writer->checkpoint_at = task->now;
    return NULL;
}

/* Each version of a piece has a key of its own, so a stale writer cannot overwrite one that counts.
 */
static const struct error *commit_piece(struct task *task, struct upload_writer *writer,
                                        bool is_last)
{
    struct piece *piece = &writer->piece;
    const char *key =
        arena_format(task->arena, "%s-%s", staging_key(task->arena, writer->upload->id),
                     crypto_random_hex(task->arena, PIECE_NAME_SIZE));
    spool_finish(piece->spool);
    TRY(blobs_put(task, key, piece->spool));
    const struct error *error = commit(task, writer, key, is_last);
    if (error != NULL) {
        blobs_abandon(task, key, error);
        return error;
    }
    error = piece->replaced_key == NULL ? NULL : blobs_remove_now(task, piece->replaced_key);
    if (error != NULL) {
        log_warning("a piece of an upload will be cleared away later: %s", error_explain(error));
    }
    drop_piece(piece);
    return NULL;
}

static const struct error *checkpoint(struct task *task, struct upload_writer *writer, bool is_last)
{
    if (writer->piece.spool != NULL) {
        return commit_piece(task, writer, is_last);
    }
    if (!is_in_bucket(writer) && fdatasync(writer->descriptor) != 0) {
        return error_from_errno(task->arena, "cannot sync a file in " STAGING_AREA);
    }
    return commit(task, writer, NULL, is_last);
}

/* A bucket cannot append to an object, or join small ones. A short last piece is therefore fetched,
 * extended and stored again, which lets a client send any number of requests of any size. */
static const struct error *start_piece(struct task *task, struct upload_writer *writer)
{
    const struct upload_record *upload = writer->upload;
    struct piece *piece = &writer->piece;
    piece->arena = arena_new();
    struct task owner = task_with_arena(task, piece->arena);
    TRY(blobs_start_spool(&owner, &piece->spool));
    int64_t size = writer->offset % upload->piece_size;
    if (size == 0) {
        return NULL;
    }
    struct strings keys = {0};
    TRY(resumable_query_pieces(&owner.db, upload->id, writer->offset - size, &keys));
    if (keys.count == 0) {
        return &taken_over;
    }
    piece->replaced_key = keys.items[0];
    TRY(end_if_lost(task, writer, blobs_scan(task, piece->replaced_key, spool_sink(piece->spool))));
    return piece->spool->size == size ? NULL : &taken_over;
}

static void count_bytes(struct upload_writer *writer, struct text bytes)
{
    file_digest_add(&writer->digest, bytes);
    writer->offset += (int64_t)bytes.length;
}

static const struct error *add_to_pieces(struct task *task, struct upload_writer *writer,
                                         struct text bytes)
{
    const struct upload_record *upload = writer->upload;
    while (bytes.length > 0) {
        if (writer->piece.spool == NULL) {
            TRY(start_piece(task, writer));
        }
        struct spool *spool = writer->piece.spool;
        struct text fitting = text_head(bytes, (size_t)(upload->piece_size - spool->size));
        TRY(spool_write(spool, fitting));
        count_bytes(writer, fitting);
        bytes = text_skip(bytes, fitting.length);
        if (spool->size == upload->piece_size && writer->offset < upload->length) {
            TRY(checkpoint(task, writer, false));
        }
    }
    return NULL;
}

static const struct error *write_if_claimed(struct task *task, const struct upload_writer *writer,
                                            struct text bytes)
{
    bool holds_claim = false;
    TRY(resumable_query_holds_claim(task, writer->upload, &holds_claim));
    if (!holds_claim) {
        return &taken_over;
    }
    return staging_write(task->arena, task->settings, writer->descriptor, writer->offset, bytes);
}

/* The file's lock makes one step of checking the fence and writing. A stale writer's last write
 * thus comes before its successor's first. */
static const struct error *add_to_file(struct task *task, struct upload_writer *writer,
                                       struct text bytes)
{
    if (flock(writer->descriptor, LOCK_EX) != 0) {
        return error_from_errno(task->arena, "cannot lock a file in " STAGING_AREA);
    }
    const struct error *error = write_if_claimed(task, writer, bytes);
    flock(writer->descriptor, LOCK_UN);
    TRY(error);
    count_bytes(writer, bytes);
    return NULL;
}

static bool is_checkpoint_due(const struct task *task, const struct upload_writer *writer,
                              bool is_paused)
{
    int64_t unsaved = writer->offset - writer->upload->received;
    if (unsaved == 0 || writer->offset == writer->upload->length) {
        return false;
    }
    bool is_overdue =
        unsaved >= CHECKPOINT_SIZE || task->now - writer->checkpoint_at >= CHECKPOINT_INTERVAL;
    return is_paused || (is_overdue && !is_in_bucket(writer));
}

static const struct error *add(struct task *task, struct upload_writer *writer, struct text bytes,
                               bool is_paused)
{
    if ((int64_t)bytes.length > writer->upload->length - writer->offset) {
        return &error_past_length;
    }
    if (is_in_bucket(writer)) {
        TRY(add_to_pieces(task, writer, bytes));
    } else if (bytes.length > 0) {
        TRY(add_to_file(task, writer, bytes));
    }
    return is_checkpoint_due(task, writer, is_paused) ? checkpoint(task, writer, false) : NULL;
}

/* Each call has an arena of its own, so that memory does not grow with the body. */
const struct error *upload_writer_add(struct task *task, struct upload_writer *writer,
                                      struct text bytes, bool is_paused)
{
    struct task step = task_with_arena(task, arena_new());
    const struct error *error = add(&step, writer, bytes, is_paused);
    if (error != NULL) {
        arena_adopt(task->arena, step.arena);
    } else {
        arena_free(step.arena);
    }
    return error;
}

const struct error *upload_writer_finish(struct task *task, struct upload_writer *writer)
{
    return checkpoint(task, writer, true);
}

/* If a checkpoint's commit was in doubt, the row may be ahead of the writer, so only the flag is
 * written. */
const struct error *upload_writer_abandon(struct task *task, struct upload_writer *writer)
{
    return writer->upload->is_receiving ? resumable_query_release(&task->db, writer->upload) : NULL;
}
