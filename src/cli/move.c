/* Copies the contents of the data folder to the PostgreSQL database and the bucket that the
 * settings name. Nothing is deleted, and an interrupted move can simply be run again. */
#include "app/app.h"
#include "app/data_folder.h"
#include "audit/audit.h"
#include "base/clock.h"
#include "base/files.h"
#include "base/text/units.h"
#include "cli/command.h"
#include "core/blobs.h"

#include "app/features.h"
#include "core/files_marker.h"
#include "core/jobs.h"
#include "core/keyring.h"
#include "db/installation.h"
#include "db/records.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

/* The name under which the target database stores the fingerprint of the records that were moved
 * into it. */
#define MOVED_RECORDS "moved_records"

struct file_move {
    const struct services *from;
    const struct blob_entry *next;
    struct progress_bar progress;
};

struct record_move {
    struct db *from;
    struct keyring keyring;
    const struct record_table *tables;
    int64_t count;
    const char *fingerprint;
};

static const struct error *cannot_move(struct arena *arena, const char *why)
{
    return error_new(arena, ERROR_CONFLICT, "cannot_move", "%s", why);
}

static const struct error *move_file(struct task *task, void *context, bool *is_done)
{
    struct file_move *move = context;
    const struct blob_entry *file = move->next;
    struct task source = task_new(move->from, task->arena, task->now, task->endpoint);
    struct spool *spool = NULL;
    TRY(blobs_start_spool(task, &spool));
    TRY(blobs_scan(&source, file->key, spool_sink(spool)));
    spool_finish(spool);
    TRY(blobs_put_verified(task, file->key, spool));
    progress_advance(&move->progress, file->size);
    move->next = file->next;
    *is_done = move->next == NULL;
    return NULL;
}

static const struct error *move_files(struct task *task)
{
    struct services from = *task->services;
    struct task source = task_new(&from, task->arena, task->now, task->endpoint);
    struct blob_list files = {0};
    const char *folder = app_files_path(task->arena, task->settings);
    TRY(folder_create(task->arena, folder));
    TRY(blobs_on_disk(task->arena, folder, &from.blobs));
    TRY(blobs_check(task));
    TRY(blobs_list(&source, &files));
    struct file_move move = {&from, files.first, progress_start("Files", files.size)};
    const struct error *error =
        files.first == NULL ? NULL : job_run_in_batches(task, move_file, &move);
    progress_finish(&move.progress);
    TRY(error);
    fprintf(stderr, "Files in the bucket, and verified: %" PRId64 " (%s).\n", files.count,
            size_describe(task->arena, files.size));
    return NULL;
}

/* Refuses a target database that has other records. `*is_done` is true if these same records were
 * already moved into it. */
static const struct error *check_target(struct task *task, const struct record_move *move,
                                        bool *is_done)
{
    const char *moved = NULL;
    bool are_blank = false;
    TRY(installation_get(&task->db, MOVED_RECORDS, &moved));
    TRY(records_are_blank(&task->db, move->tables, app_housekeeping_tables(task->arena),
                          &are_blank));
    *is_done = string_equals(moved, move->fingerprint);
    if (!*is_done && !are_blank) {
        return cannot_move(task->arena,
                           "the database has other records already; move into an empty one");
    }
    return NULL;
}

static const struct error *move_records(struct task *task, const struct record_move *move)
{
    bool is_done = false;
    TRY(db_lock(&task->db, MOVED_RECORDS));
    TRY(check_target(task, move, &is_done));
    if (is_done) {
        return NULL;
    }
    TRY(records_copy_verified(move->from, &task->db, move->tables));
    TRY(installation_set(&task->db, MOVED_RECORDS, move->fingerprint));
    return audit_record_action(task, "records_moved", NULL, NULL);
}

static const struct error *open_source(struct task *task, const struct settings *settings,
                                       const char *path, struct record_move *move)
{
    move->from = ARENA_NEW(task->arena, struct db);
    TRY(data_folder_require_sqlite(task->arena, settings, path));
    TRY(records_open(task->arena, path, move->from, &move->tables));
    TRY(data_folder_require_records(move->from, settings));
    TRY(keyring_load(move->from, settings, &move->keyring));

    TRY(records_count(move->from, move->tables, &move->count));
    return records_fingerprint(move->from, move->tables, "Reading", &move->fingerprint);
}

/* The target's record of the keys is copied only together with the other records, so a server
 * refuses to start after an interrupted move. */
static const struct error *open_target(struct task *task, const struct settings *settings,
                                       const struct record_move *move)
{
    struct services *services = NULL;
    TRY(app_open_storage(task->arena, settings, false, &services));
    services->keyring = &move->keyring;
    *task = task_new(services, task->arena, clock_now(), task->endpoint);
    return check_target(task, move, &(bool){false});
}

/* The files that `records` name must be where the site will look for them. */
static const struct error *require_files(const struct task *task, const struct db *records)
{
    struct task source = *task;
    source.db = *records;
    if (task->settings->s3_bucket == NULL) {
        return data_folder_require_files(&source);
    }
    if (access(files_marker_path(&source), F_OK) == 0) {
        return NULL;
    }
    bool lacks_files = false;
    TRY(data_folder_lacks_files(&source, &lacks_files));
    if (lacks_files) {
        return cannot_move(
            task->arena,
            "the stored files are neither in the data folder nor in the bucket; mount their disk. "
            "If they are lost, run `postern accept-files` with the old settings");
    }
    return NULL;
}

static const struct error *move(struct invocation *invocation)
{
    struct task *task = &invocation->task;
    const struct settings *settings = invocation->settings;
    const char *path = app_database_path(task->arena, settings);
    if (settings->database == NULL && settings->s3_bucket == NULL) {
        return error_new(task->arena, ERROR_INVALID, "wrong_call",
                         "say where to: set database, or s3_bucket and its keys, or both");
    }
    bool moves_records = settings->database != NULL && access(path, F_OK) == 0;
    if (!moves_records && (settings->s3_bucket == NULL || access(settings->data, F_OK) != 0)) {
        return cannot_move(task->arena,
                           arena_format(task->arena,
                                        "%s holds nothing to move; name the folder with --data",
                                        settings->data));
    }
    TRY(app_claim_folder(task->arena, settings, true));
    struct record_move *records = ARENA_NEW(task->arena, struct record_move);
    if (moves_records) {
        TRY(open_source(task, settings, path, records));
        TRY(open_target(task, settings, records));
    } else {
        TRY(invocation_open(invocation));
    }
    if (settings->s3_bucket != NULL) {
        TRY(move_files(task));
    }
    TRY(require_files(task, moves_records ? records->from : &task->db));
    if (moves_records) {
        TRY(IN_TRANSACTION(&task->db, move_records(task, records)));
        fprintf(stderr, "Records in PostgreSQL, and verified: %" PRId64 ".\n", records->count);
    }
    fprintf(stderr,
            "Serve with these settings from now on. The copies in %s are no longer used, but its "
            "keys are.\n",
            settings->data);
    return NULL;
}

const struct command move_command = {
    .name = "move",
    .summary = "Copy the data folder to the PostgreSQL and S3 that the settings name",
    .run = move,
};
