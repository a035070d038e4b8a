/* Writes a backup: first a snapshot of the records, and then the files that they point to. A stored
 * file never changes, and its deletion is postponed during the backup (see core/deletions.h).
 * Nothing is written to the data folder, whose disk may be full. */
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
#include "db/database.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

struct backup {
    struct arena *arena; /* lasts for the whole backup */
    struct bundle_writer *writer;
    struct inventory *inventory;
    const char *records_path; /* the path of the snapshot */
    struct strings omitted_tables;
    struct holding *next;
    struct progress_bar progress;
    struct sink sink;
    int64_t entry_size;
    bool has_missed_a_file;
};

static const struct error *write_piece(void *context, struct text piece)
{
    struct backup *backup = context;
    backup->entry_size += (int64_t)piece.length;
    progress_advance(&backup->progress, (int64_t)piece.length);
    return backup->sink.take(backup->sink.context, piece);
}

static const struct error *copy_file(struct task *task, struct backup *backup,
                                     const struct holding *holding, const char **sha256)
{
    struct blob_metadata metadata;
    struct digest digest;
    backup->entry_size = 0;
    TRY(blobs_describe(task, holding->key, &metadata));
    backup->sink = bundle_begin(
        backup->writer, arena_format(task->arena, BUNDLE_FILES "%s", holding->key), metadata.size);
    TRY(blobs_scan(task, holding->key, (struct sink){write_piece, backup}));
    TRY(bundle_end(backup->writer, &digest));
    *sha256 = hex_encode(task->arena, digest_text(&digest));
    backup->inventory->files++;
    backup->inventory->size += metadata.size;
    return NULL;
}

static const struct error *add_next_file(struct task *task, void *context, bool *is_done)
{
    struct backup *backup = context;
    struct holding *holding = backup->next;
    backup->next = holding->next;
    *is_done = backup->next == NULL;
    const char *sha256 = NULL;
    const struct error *error = copy_file(task, backup, holding, &sha256);
    if (error != NULL && error->kind == ERROR_NOT_FOUND && backup->entry_size == 0) {
        holding->was_missing = true;
        backup->has_missed_a_file = true;
        return NULL;
    }
    TRY(error);
    const char *fault = holding_fault(backup->arena, holding, sha256);
    if (fault != NULL) {
        strings_add(backup->arena, &backup->inventory->faults, fault);
    }
    return NULL;
}

/* A missing file is damage only if the live site still points to it. Other software may delete an
 * object of its own together with the link to it. That link is then removed from the snapshot
 * too. */
static const struct error *check_missing_files(struct task *task, struct backup *backup,
                                               struct db *snapshot,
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
            strings_add(backup->arena, &backup->inventory->faults,
                        holding_fault(backup->arena, holding, NULL));
        } else if (holding->sha256 == NULL) {
            TRY(holdings_delete(snapshot, tables, holding->key));
        } else {
            return error_fault(task->arena, ERROR_UNAVAILABLE,
                               "%s was deleted before it was saved, since the backup's lock did "
                               "not hold; run the backup again",
                               holding->key);
        }
    }
    return NULL;
}

/* Deleting rows does not shrink a SQLite file, so what is left is copied once more. */
static const struct error *take_snapshot(struct task *task, const struct backup *backup)
{
    if (backup->omitted_tables.count == 0) {
        return records_snapshot(&task->db, backup->records_path);
    }
    const char *whole_path = arena_format(task->arena, "%s.whole", backup->records_path);
    struct db whole;
    TRY(records_snapshot(&task->db, whole_path));
    TRY(records_open(task->arena, whole_path, &whole, &(const struct record_table *){NULL}));
    for (size_t index = 0; index < backup->omitted_tables.count; index++) {
        const char *table = backup->omitted_tables.items[index];
        TRY(db_change(&whole, arena_format(task->arena, "DELETE FROM %s", table), NO_VALUES, NULL));
    }
    return database_copy_sqlite(whole.database, task->arena, backup->records_path);
}

/* This runs as a batch with an arena of its own. So when it returns, the backup lock is released
 * and the snapshot is closed, which makes SQLite leave it as a single file. */
static const struct error *add_files(struct task *task, void *context, bool *is_done)
{
    struct backup *backup = context;
    *is_done = true;
    const struct error *error = backup_lock_take(task);
    if (error != NULL) {
        log_warning("deletions are not postponed during this backup: %s", error_explain(error));
    }
    struct db snapshot;
    const struct record_table *tables = NULL;
    struct holdings *holdings = NULL;
    error = take_snapshot(task, backup);
    if (error != NULL) {
        return error_because(task->arena, error, "cannot write the backup's records to %s: %s",
                             backup->records_path, error_explain(error));
    }
    TRY(records_open(task->arena, backup->records_path, &snapshot, &tables));
    TRY(holdings_read(&snapshot, tables, &holdings));

    backup->next = holdings->first;
    backup->progress = progress_start("Files", holdings->size);
    error = backup->next == NULL ? NULL : job_run_in_batches(task, add_next_file, backup);
    progress_finish(&backup->progress);
    TRY(error);
    if (backup->has_missed_a_file) {
        TRY(check_missing_files(task, backup, &snapshot, tables, holdings));
    }
    /* A restore would refuse faulty records, which is better known now. */
    snapshot.arena = backup->arena;
    return records_verify(&snapshot, tables, &backup->inventory->faults);
}

/* The scratch folder is opened as a blob store, so that the snapshot can be read like any stored
 * file. */
static const struct error *add_records(struct task *task, struct backup *backup, const char *folder)
{
    struct services services = *task->services;
    struct task local = task_new(&services, task->arena, task->now, task->endpoint);
    struct blob_metadata metadata;
    TRY(blobs_on_disk(task->arena, folder, &services.blobs));
    TRY(blobs_describe(&local, BUNDLE_RECORDS, &metadata));
    backup->sink = bundle_begin(backup->writer, BUNDLE_RECORDS, metadata.size);
    backup->progress = progress_start("Records", metadata.size);
    const struct error *error =
        blobs_scan(&local, BUNDLE_RECORDS, (struct sink){write_piece, backup});
    progress_finish(&backup->progress);
    TRY(error);
    return bundle_end(backup->writer, &(struct digest){0});
}

static const struct error *add_key(struct backup *backup, const char *name,
                                   const struct digest *key)
{
    return bundle_add(backup->writer, name, keyring_write(backup->arena, key));
}

static const struct error *name_is_taken(struct arena *arena, const char *path)
{
    return error_new(arena, ERROR_CONFLICT, "file_exists", "%s exists; choose another name", path);
}

/* Renames the draft to `path`, unless another file has taken that name meanwhile. Some file
 * systems, such as NFS, do not support RENAME_NOREPLACE. */
static const struct error *rename_draft(struct arena *arena, const char *draft, const char *path)
{
    if (renameat2(AT_FDCWD, draft, AT_FDCWD, path, RENAME_NOREPLACE) == 0 ||
        (errno == EINVAL && access(path, F_OK) != 0 && rename(draft, path) == 0)) {
        return folder_sync(arena, path_parent(arena, path));
    }
    const struct error *error = error_from_errno(arena, "cannot write %s", path);
    return lstat(path, &(struct stat){0}) == 0 ? name_is_taken(arena, path) : error;
}

const struct error *backup_write(struct task *task, const char *path, struct strings omitted_tables,
                                 struct inventory *inventory)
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
    struct backup backup = {
        .arena = arena, .inventory = inventory, .omitted_tables = omitted_tables};
    TRY(blobs_check(task));
    TRY(bundle_create(arena, descriptor, &backup.writer));
    if (task->settings->app_key == NULL) {
        TRY(add_key(&backup, "app_key", &keyring->app_key));
    }
    if (task->settings->encryption_key == NULL) {
        TRY(add_key(&backup, "encryption_key", &keyring->encryption_key));
    }
    backup.records_path = arena_format(arena, "%s/" BUNDLE_RECORDS, scratch);
    TRY(job_run_in_batches(task, add_files, &backup));
    TRY(add_records(task, &backup, scratch));
    TRY(bundle_finish(backup.writer));
    if (fsync(descriptor) != 0) {
        return error_from_errno(arena, "cannot write %s", path);
    }
    return rename_draft(arena, draft, path);
}
