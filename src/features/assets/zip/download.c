#include "features/assets/zip/download.h"

#include "base/clock.h"
#include "delivery/zip/zip.h"
#include "features/assets/zip/checksums.h"

enum {
    /* A request waits for checksums in pauses that double. */
    FIRST_PAUSE = 50,
    MAX_WAIT = 5 * SECOND,
    RETRY_DELAY = 10 * SECOND
};

static const struct zip *zip_of(struct arena *arena, const struct row *rows)
{
    size_t count = 0;
    for (const struct row *row = rows; row != NULL; row = row->next) {
        count++;
    }
    struct zip_file *files = ARENA_ARRAY(arena, struct zip_file, count);
    struct zip_file *file = files;
    for (const struct row *row = rows; row != NULL; row = row->next) {
        *file++ = (struct zip_file){
            .name = row_text(row, "file_name"),
            .key = row_text(row, "storage_key"),
            .size = row_integer(row, "file_size"),
            .sha256 = row_text(row, "sha256"),
            .modified_at = row_integer(row, "stored_at"),
            .crc32 = (uint32_t)row_integer(row, "crc32"),
        };
    }
    return zip_new(arena, files, count);
}

void asset_zip_measure(struct arena *arena, const struct row *files, struct download *download)
{
    struct arena *scratch = arena_new();
    const struct zip *zip = zip_of(scratch, files);
    download->file_version = arena_copy(arena, zip->version);
    download->file_size = zip->size;
    arena_free(scratch);
}

static bool has_checksums(const struct row *file)
{
    while (file != NULL && row_value(file, "crc32")->type != DB_NULL) {
        file = file->next;
    }
    return file == NULL;
}

static const struct error *await_checksums(struct request *request, int64_t asset_id,
                                           const struct row *files)
{
    struct task *task = &request->task;
    checksums_hurry(task, asset_id);
    int64_t waited = clock_now() - request->arrived_at;
    if (waited < MAX_WAIT) {
        return task_sleep(task, MINIMUM(MAXIMUM(waited, FIRST_PAUSE), MAX_WAIT - waited));
    }
    /* A file that is lost will never have a checksum. */
    TRY(zip_check_files(task, zip_of(task->arena, files)));
    struct error *error = error_new(task->arena, ERROR_UNAVAILABLE, "zip_not_ready",
                                    "The ZIP is still being prepared. Try again in a moment; this "
                                    "has not used up a download");
    error->retry_at = task->now + RETRY_DELAY;
    return error;
}

const struct error *asset_zip_respond(struct request *request, const struct download *download,
                                      const struct row *asset, const struct row *files)
{
    struct task *task = &request->task;
    /* Looking for every file is too much for the transaction in which a claim is first tried. */
    if (!task->db.may_wait) {
        return &error_needs_worker;
    }
    if (!has_checksums(files)) {
        return await_checksums(request, download->subject_id, files);
    }
    const struct zip *zip = zip_of(task->arena, files);
    if (!download->is_claimed) {
        TRY(zip_check_files(task, zip));
    }
    return zip_deliver(request, zip, row_text(asset, "title"));
}
