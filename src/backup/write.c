/* The records are copied at one moment, and then the files that they point to. A stored file never
 * changes, and its deletion is postponed meanwhile: see core/deletions.h. Nothing is written to
 * the data folder, whose disk may be full. */
#include "backup/backup.h"

#include "backup/bundle.h"
#include "backup/holdings.h"
#include "base/files.h"
#include "base/log.h"
#include "base/text/encoding.h"
#include "core/backup_lock.h"
#include "core/blobs.h"
#include "core/jobs.h"
#include "core/keyring.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

struct saving {
    struct arena *arena; /* of the whole backup */
    struct bundle_writer *writer;
    struct inventory *inventory;
    const char *records_path; /* of the copy */
    struct holding *next;
    struct progress_bar progress;
    struct sink sink;
    int64_t bytes_of_entry;
    bool has_missed_a_file;
};

static const struct error *pass_on(void *context, struct text piece)
{
    struct saving *saving = context;
    saving->bytes_of_entry += (int64_t)piece.length;
    progress_advance(&saving->progress, (int64_t)piece.length);
    return saving->sink.take(saving->sink.context, piece);
}

static const struct error *copy_file(struct task *task, struct saving *saving,
                                     const struct holding *holding, const char **sha256)
{
    struct blob_metadata facts;
    struct digest digest;
    saving->bytes_of_entry = 0;
    TRY(blobs_describe(task, holding->key, &facts));
    saving->sink = bundle_begin(
        saving->writer, arena_format(task->arena, BUNDLE_FILES "%s", holding->key), facts.size);
    TRY(blobs_scan(task, holding->key, (struct sink){pass_on, saving}));
    TRY(bundle_end(saving->writer, &digest));
    *sha256 = hex_encode(task->arena, digest_text(&digest));
    saving->inventory->files++;
    saving->inventory->size += facts.size;
    return NULL;
}

static const struct error *add_next_file(struct task *task, void *context, bool *is_done)
{
    struct saving *saving = context;
    struct holding *holding = saving->next;
    saving->next = holding->next;
    *is_done = saving->next == NULL;
    const char *sha256 = NULL;
    const struct error *error = copy_file(task, saving, holding, &sha256);
    if (error != NULL && error->kind == ERROR_NOT_FOUND && saving->bytes_of_entry == 0) {
        holding->was_missing = true;
        saving->has_missed_a_file = true;
        return NULL;
    }
    TRY(error);
    const char *fault = holding_fault(saving->arena, holding, sha256);
    if (fault != NULL) {
        strings_add(saving->arena, &saving->inventory->faults, fault);
    }
    return NULL;
}

/* A missing file is damage only if the site still points to it. Other software may delete an object
 * of its own together with the link to it, and the copy of the records then loses that link too. */
static const struct error *judge_missing(struct task *task, struct saving *saving, struct db *copy,
                                         const struct record_table *tables,
                                         const struct holdings *saved)
{
    struct holdings *current = NULL;
    TRY(holdings_read(&task->db, tables, &current));
    for (const struct holding *holding = saved->first; holding != NULL; holding = holding->next) {
        if (!holding->was_missing) {
            continue;
        }
        if (holdings_find(current, holding->key) != NULL) {
            strings_add(saving->arena, &saving->inventory->faults,
                        holding_fault(saving->arena, holding, NULL));
        } else if (holding->sha256 == NULL) {
            TRY(holdings_delete(copy, tables, holding->key));
        } else {
            return error_fault(task->arena, ERROR_UNAVAILABLE,
                               "%s was deleted before it was saved, since the backup's lock did "
                               "not hold; run the backup again",
                               holding->key);
        }
    }
    return NULL;
}

/* A batch, so that the lock ends and the copy closes, and so becomes one file, when it returns. */
static const struct error *add_files(struct task *task, void *context, bool *is_done)
{
    struct saving *saving = context;
    *is_done = true;
    const struct error *error = backup_lock_take(task);
    if (error != NULL) {
        log_warning("deletions are not postponed during this backup: %s", error_explain(error));
    }
    struct db copy;
    const struct record_table *tables = NULL;
    struct holdings *holdings = NULL;
    TRY(records_snapshot(&task->db, saving->records_path));
    TRY(records_open(task->arena, saving->records_path, &copy, &tables));
    TRY(holdings_read(&copy, tables, &holdings));

    saving->next = holdings->first;
    saving->progress = progress_start("Files", holdings->size);
    error = saving->next == NULL ? NULL : job_run_in_batches(task, add_next_file, saving);
    progress_finish(&saving->progress);
    TRY(error);
    if (saving->has_missed_a_file) {
        TRY(judge_missing(task, saving, &copy, tables, holdings));
    }
    /* A restore would refuse faulty records, which is better known now. */
    copy.arena = saving->arena;
    return records_verify(&copy, tables, &saving->inventory->faults);
}

/* The scratch folder is read as a store of files, of which this is one. */
static const struct error *add_records(struct task *task, struct saving *saving, const char *folder)
{
    struct services services = *task->services;
    struct task local = task_new(&services, task->arena, task->now, task->endpoint);
    struct blob_metadata facts;
    TRY(blobs_on_disk(task->arena, folder, &services.blobs));
    TRY(blobs_describe(&local, BUNDLE_RECORDS, &facts));
    saving->sink = bundle_begin(saving->writer, BUNDLE_RECORDS, facts.size);
    saving->progress = progress_start("Records", facts.size);
    const struct error *error = blobs_scan(&local, BUNDLE_RECORDS, (struct sink){pass_on, saving});
    progress_finish(&saving->progress);
    TRY(error);
    return bundle_end(saving->writer, &(struct digest){0});
}

static const struct error *add_key(struct saving *saving, const char *name,
                                   const struct digest *key)
{
    return bundle_add(saving->writer, name, keyring_write(saving->arena, key));
}

static const struct error *name_is_taken(struct arena *arena, const char *path)
{
    return error_new(arena, ERROR_CONFLICT, "file_exists", "%s exists; choose another name", path);
}

/* The name may have been taken meanwhile. Some file systems, such as NFS, lack the flag. */
static const struct error *give_name(struct arena *arena, const char *draft, const char *path)
{
    if (renameat2(AT_FDCWD, draft, AT_FDCWD, path, RENAME_NOREPLACE) == 0 ||
        (errno == EINVAL && access(path, F_OK) != 0 && rename(draft, path) == 0)) {
        return folder_sync(arena, path_parent(arena, path));
    }
    const struct error *error = error_from_errno(arena, "cannot write %s", path);
    return lstat(path, &(struct stat){0}) == 0 ? name_is_taken(arena, path) : error;
}

const struct error *backup_write(struct task *task, const char *path, struct inventory *inventory)
{
    struct arena *arena = task->arena;
    if (lstat(path, &(struct stat){0}) == 0) {
        return name_is_taken(arena, path);
    }
    const char *scratch = NULL;
    TRY(folder_create_scratch(arena, arena_format(arena, "%s.partial", path), &scratch));
    const char *draft = arena_format(arena, "%s/draft", scratch);
    int descriptor = open(draft, O_WRONLY | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (descriptor < 0) {
        return error_from_errno(arena, "cannot create %s", draft);
    }
    file_close_with(arena, descriptor);

    const struct keyring *keyring = task->services->keyring;
    struct saving saving = {.arena = arena, .inventory = inventory};
    TRY(blobs_check(task));
    TRY(bundle_create(arena, descriptor, &saving.writer));
    if (task->settings->app_key == NULL) {
        TRY(add_key(&saving, "app_key", &keyring->app_key));
    }
    if (task->settings->encryption_key == NULL) {
        TRY(add_key(&saving, "encryption_key", &keyring->encryption_key));
    }
    saving.records_path = arena_format(arena, "%s/" BUNDLE_RECORDS, scratch);
    TRY(job_run_in_batches(task, add_files, &saving));
    TRY(add_records(task, &saving, scratch));
    TRY(bundle_finish(saving.writer));
    return fsync(descriptor) == 0 ? give_name(arena, draft, path)
                                  : error_from_errno(arena, "cannot write %s", path);
}
