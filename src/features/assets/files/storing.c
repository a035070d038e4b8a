/* Putting new files into the store, and taking them out again if their rows are not written. */
#include "features/assets/files/files.h"

#include "blob/storage_key.h"
#include "delivery/media_type.h"
#include "features/assets/zip/checksums.h"

enum {
    KEY_SIZE = 16
};

static const struct error *store(struct task *task, struct new_file *file)
{
    file->storage_key = arena_format(task->arena, RESERVED_FOLDER "/assets/%s",
                                     crypto_random_hex(task->arena, KEY_SIZE));
    TRY(media_type_of_upload(task->arena, file->spool, file->name, &file->media_type));
    return blobs_put(task, file->storage_key, file->spool);
}

const struct error *new_files_store(struct task *task, struct new_files files)
{
    for (size_t index = 0; index < files.count; index++) {
        const struct error *error = store(task, &files.items[index]);
        if (error != NULL) {
            return new_files_settle(task, (struct new_files){files.items, index}, error);
        }
    }
    return NULL;
}

const struct error *new_files_settle(struct task *task, struct new_files files,
                                     const struct error *outcome)
{
    for (size_t index = 0; outcome != NULL && index < files.count; index++) {
        blobs_abandon(task, files.items[index].storage_key, outcome);
    }
    if (outcome == NULL && files.count > 0) {
        checksums_wake(task);
    }
    return outcome;
}
