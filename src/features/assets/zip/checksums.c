#include "features/assets/zip/checksums.h"

#include "base/clock.h"
#include "base/files.h"
#include "base/log.h"
#include "base/threads/thread.h"
#include "core/jobs.h"
#include "delivery/zip/zip.h"
#include "features/assets/assets.h"

#include <poll.h>
#include <sys/eventfd.h>

enum {
    /* For the files that a command has added, and those that could not be read. */
    SWEEP_INTERVAL = HOUR
};

struct checksummer {
    const struct services *services;
    pthread_t thread;
    int wake_signal;
    _Atomic int64_t urgent_asset_id; /* 0 for none */
    atomic_bool is_stopping;
};

/* A walk through the files that lack a checksum. It passes over one that cannot be read. */
struct walk {
    struct checksummer *checksummer;
    int64_t asset_id; /* 0 for all the assets that have several files */
    int64_t last_file_id;
};

static const struct error *find_next(struct db *db, const struct walk *walk,
                                     const struct row **file)
{
    if (walk->asset_id != 0) {
        return db_select(db,
                         "SELECT id, storage_key, file_size FROM asset_files"
                         " WHERE crc32 IS NULL AND id > $1 AND asset_id = $2 ORDER BY id LIMIT 1",
                         VALUES(db_integer(walk->last_file_id), db_integer(walk->asset_id)), file);
    }
    return db_select(db,
                     "SELECT id, storage_key, file_size FROM asset_files f"
                     " WHERE crc32 IS NULL AND id > $1 AND EXISTS (SELECT 1 FROM asset_files other"
                     "  WHERE other.asset_id = f.asset_id AND other.id <> f.id)"
                     " ORDER BY id LIMIT 1",
                     VALUES(db_integer(walk->last_file_id)), file);
}

static const struct error *checksum_next(struct task *task, void *context, bool *is_done)
{
    struct walk *walk = context;
    const atomic_bool *is_stopping = &walk->checksummer->is_stopping;
    const struct row *file = NULL;
    TRY(find_next(&task->db, walk, &file));
    *is_done = file == NULL || atomic_load(is_stopping);
    if (file == NULL || *is_done) {
        return NULL;
    }
    walk->last_file_id = row_integer(file, "id");
    const char *key = row_text(file, "storage_key");
    uint32_t checksum = 0;
    const struct error *error =
        zip_checksum(task, key, row_integer(file, "file_size"), is_stopping, &checksum);
    if (error == NULL) {
        return db_change(
            &task->db, "UPDATE asset_files SET crc32 = $3 WHERE id = $1 AND storage_key = $2",
            VALUES(db_integer(walk->last_file_id), db_text(key), db_integer(checksum)), NULL);
    }
    if (error->kind == ERROR_UNAVAILABLE) {
        return error;
    }
    /* The file may just have been deleted. If it is lost, a download of it says so. */
    if (error->kind != ERROR_NOT_FOUND) {
        log_warning("cannot compute the checksum of %s: %s", key, error_explain(error));
    }
    return NULL;
}

static const struct error *checksum_urgent_and_next(struct task *task, void *context, bool *is_done)
{
    struct checksummer *checksummer = ((struct walk *)context)->checksummer;
    struct walk urgent = {checksummer, atomic_exchange(&checksummer->urgent_asset_id, 0), 0};
    if (urgent.asset_id != 0) {
        TRY(job_run_in_batches(task, checksum_next, &urgent));
    }
    return checksum_next(task, context, is_done);
}

static void sweep(struct checksummer *checksummer)
{
    struct task task = task_new(checksummer->services, arena_new(), clock_now(), "checksums");
    const struct error *error = job_run_in_batches(&task, checksum_urgent_and_next,
                                                   &(struct walk){.checksummer = checksummer});
    if (error != NULL && !atomic_load(&checksummer->is_stopping)) {
        log_error("cannot compute the checksums of files: %s", error_explain(error));
    }
    arena_free(task.arena);
}

static void *run(void *context)
{
    struct checksummer *checksummer = context;
    struct pollfd wake = {.fd = checksummer->wake_signal, .events = POLLIN};
    while (!atomic_load(&checksummer->is_stopping)) {
        sweep(checksummer);
        if (poll(&wake, 1, SWEEP_INTERVAL) > 0) {
            eventfd_read(wake.fd, &(eventfd_t){0});
        }
    }
    return NULL;
}

static void stop(void *context)
{
    struct checksummer *checksummer = context;
    atomic_store(&checksummer->is_stopping, true);
    eventfd_write(checksummer->wake_signal, 1);
    pthread_join(checksummer->thread, NULL);
}

/* Returns NULL in a command. */
static struct checksummer *checksummer_of(const struct services *services)
{
    return (struct checksummer *)feature_state(services, &assets_feature);
}

const struct error *checksums_open(struct arena *arena, const struct settings *settings,
                                   const void **state)
{
    (void)settings;
    struct checksummer *checksummer = ARENA_NEW(arena, struct checksummer);
    checksummer->wake_signal = eventfd(0, EFD_CLOEXEC);
    if (checksummer->wake_signal < 0) {
        return error_from_errno(arena, "cannot start the checksums thread");
    }
    file_close_with(arena, checksummer->wake_signal);
    *state = checksummer;
    return NULL;
}

const struct error *checksums_start(struct arena *arena, const struct services *services)
{
    struct checksummer *checksummer = checksummer_of(services);
    checksummer->services = services;
    TRY(thread_start(arena, "checksums", run, checksummer, &checksummer->thread));
    arena_defer(arena, stop, checksummer);
    return NULL;
}

void checksums_wake(const struct task *task)
{
    const struct checksummer *checksummer = checksummer_of(task->services);
    if (checksummer != NULL) {
        eventfd_write(checksummer->wake_signal, 1);
    }
}

void checksums_hurry(const struct task *task, int64_t asset_id)
{
    atomic_store(&checksummer_of(task->services)->urgent_asset_id, asset_id);
    checksums_wake(task);
}
