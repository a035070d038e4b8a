#include "blob/s3/disk_cache.h"

#include "base/clock.h"
#include "base/files.h"
#include "base/hash_table.h"
#include "base/log.h"
#include "base/threads/thread_pool.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/queue.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MAX_ENTRIES = 16384,
    MAX_WAITING = 64,
    /* One object may take this fraction of the budget. */
    MAX_SHARE_DIVISOR = 4,
};

enum state {
    STATE_SEEN,
    STATE_COPYING, /* the entry is the copier's, and stays in the table */
    STATE_READY
};

struct entry {
    struct hash_node node; /* keyed by the storage key */
    TAILQ_ENTRY(entry) queue;
    struct arena *arena;
    struct disk_cache *files;
    struct blob blob;
    const char *path;
    enum state state;
    bool is_unwanted;
    int descriptor; /* while it is being written */
    struct pool_job job;
};

TAILQ_HEAD(entries, entry);

struct disk_cache {
    const char *folder;
    int64_t budget;
    uint64_t seed;
    struct blob_store *store;
    const struct settings *settings;
    struct pool *copier;
    bool has_folder; /* only the copier uses it */
    atomic_bool is_stopping;

    pthread_mutex_t lock; /* event threads take it, so its holder must not touch the disk */
    struct hash_table table;
    struct entries queue;   /* least recently used first */
    struct entries dropped; /* for unlock_and_delete() */
    int64_t size;
};

static struct entry *find(struct disk_cache *files, const char *key)
{
    return (struct entry *)hash_table_find(&files->table, hash_text(files->seed, text_of(key)),
                                           text_of(key));
}

static void drop(struct disk_cache *files, struct entry *entry)
{
    if (entry->state == STATE_COPYING) {
        entry->is_unwanted = true;
        return;
    }
    if (entry->state == STATE_READY) {
        files->size -= entry->blob.size;
    }
    hash_table_remove(&files->table, &entry->node);
    TAILQ_REMOVE(&files->queue, entry, queue);
    TAILQ_INSERT_TAIL(&files->dropped, entry, queue);
}

/* Releases the lock, and then deletes the copies that were dropped under it. */
static void unlock_and_delete(struct disk_cache *files)
{
    struct entry *entry = TAILQ_FIRST(&files->dropped);
    TAILQ_INIT(&files->dropped);
    pthread_mutex_unlock(&files->lock);
    while (entry != NULL) {
        struct entry *next = TAILQ_NEXT(entry, queue);
        if (entry->state == STATE_READY) {
            unlink(entry->path);
        }
        arena_free(entry->arena);
        entry = next;
    }
}

static void make_room(struct disk_cache *files)
{
    struct entry *entry = TAILQ_FIRST(&files->queue);
    while (entry != NULL && (files->size > files->budget || files->table.count > MAX_ENTRIES)) {
        struct entry *next = TAILQ_NEXT(entry, queue);
        if (entry->state != STATE_COPYING) {
            drop(files, entry);
        }
        entry = next;
    }
}

static const struct error *write_piece(void *context, struct text piece)
{
    static const struct error unwritten = {.kind = ERROR_STORAGE_FULL,
                                           .message = "the copy cannot be written"};
    struct entry *entry = context;
    return !atomic_load(&entry->files->is_stopping) && file_write_fully(entry->descriptor, piece)
               ? NULL
               : &unwritten;
}

static const struct error *write_copy(const struct blob_session *session, struct entry *entry)
{
    struct disk_cache *files = entry->files;
    if (!files->has_folder) {
        TRY(folder_create(session->arena, files->folder));
        folder_empty(files->folder);
        files->has_folder = true;
    }
    entry->descriptor =
        open(entry->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (entry->descriptor < 0) {
        return error_from_errno(session->arena, "cannot create %s", entry->path);
    }
    file_close_with(session->arena, entry->descriptor);
    TRY(session->store->scan(session, entry->blob.key, (struct sink){write_piece, entry}));
    bool is_whole = lseek(entry->descriptor, 0, SEEK_CUR) == entry->blob.size;
    return is_whole ? NULL
                    : error_fault(session->arena, ERROR_INTERNAL, "%s has changed its size",
                                  entry->blob.key);
}

static void copy(void *context)
{
    struct entry *entry = context;
    struct disk_cache *files = entry->files;
    pthread_mutex_lock(&files->lock);
    struct blob_session session = {
        .store = files->store,
        .arena = arena_new(),
        .settings = files->settings,
        .now = clock_now(),
        .may_wait = true,
        .may_use_bucket = true,
    };
    files->size += entry->blob.size;
    make_room(files);
    unlock_and_delete(files);
    bool is_stopping = atomic_load(&files->is_stopping);
    const struct error *error = is_stopping ? NULL : write_copy(&session, entry);
    if (error != NULL && !atomic_load(&files->is_stopping)) {
        log_warning("an object stays out of the local cache: %s", error_explain(error));
    }
    pthread_mutex_lock(&files->lock);
    entry->state = STATE_READY;
    if (error != NULL || is_stopping || entry->is_unwanted) {
        drop(files, entry);
    }
    unlock_and_delete(files);
    arena_free(session.arena);
}

static void stop(void *context)
{
    struct disk_cache *files = context;
    atomic_store(&files->is_stopping, true);
    pool_stop(files->copier);
    pthread_mutex_lock(&files->lock);
    files->budget = -1;
    make_room(files);
    unlock_and_delete(files);
    hash_table_clear(&files->table);
}

const struct error *disk_cache_start(struct arena *arena, const char *folder, int64_t budget,
                                     struct disk_cache **started)
{
    struct disk_cache *files = ARENA_NEW(arena, struct disk_cache);
    files->folder = folder;
    files->budget = budget;
    crypto_random(&files->seed, sizeof files->seed);
    pthread_mutex_init(&files->lock, NULL);
    TAILQ_INIT(&files->queue);
    TAILQ_INIT(&files->dropped);
    TRY(pool_start(arena, (struct pool_options){"copier", 1, MAX_WAITING, true}, &files->copier));
    arena_defer(arena, stop, files);
    *started = files;
    return NULL;
}

/* The path of the finished copy of this very version, which counts as a use of it; or NULL. */
static const char *use_copy(struct disk_cache *files, struct arena *arena, const struct blob *blob)
{
    const char *path = NULL;
    pthread_mutex_lock(&files->lock);
    struct entry *entry = find(files, blob->key);
    if (entry != NULL && entry->state == STATE_READY &&
        string_equals(entry->blob.version, blob->version)) {
        path = arena_copy(arena, entry->path);
        TAILQ_REMOVE(&files->queue, entry, queue);
        TAILQ_INSERT_TAIL(&files->queue, entry, queue);
    }
    pthread_mutex_unlock(&files->lock);
    return path;
}

const struct error *disk_cache_open(struct disk_cache *files, const struct blob_session *session,
                                    const struct blob *blob, int *descriptor)
{
    *descriptor = -1;
    const char *path = use_copy(files, session->arena, blob);
    if (path == NULL) {
        return NULL;
    }
    int flags = O_RDONLY | O_CLOEXEC;
    int opened = session->may_wait ? open(path, flags) : file_open_cached(path, flags);
    bool is_damaged = opened >= 0 || errno == ENOENT;
    if (opened >= 0) {
        struct stat status;
        if (fstat(opened, &status) == 0 && status.st_size == blob->size) {
            *descriptor = opened;
            return NULL;
        }
        close(opened);
    }
    if (!session->may_wait) {
        return &error_needs_worker;
    }
    if (is_damaged) {
        disk_cache_evict(files, blob->key);
    }
    return NULL;
}

static void add(struct disk_cache *files, const struct blob *blob)
{
    struct arena *arena = arena_new();
    struct entry *entry = ARENA_NEW(arena, struct entry);
    entry->arena = arena;
    entry->files = files;
    entry->blob =
        (struct blob){arena_copy(arena, blob->key), blob->size, arena_copy(arena, blob->version)};
    entry->path =
        arena_format(arena, "%s/%s", files->folder, crypto_random_hex(arena, DIGEST_SIZE / 2));
    entry->job = (struct pool_job){.run = copy, .context = entry};
    entry->node.key = text_of(entry->blob.key);
    entry->node.hash = hash_text(files->seed, entry->node.key);
    hash_table_add(&files->table, &entry->node);
    TAILQ_INSERT_TAIL(&files->queue, entry, queue);
    make_room(files);
}

void disk_cache_note_miss(struct disk_cache *files, const struct blob_session *session,
                          const struct blob *blob)
{
    if (blob->size > files->budget / MAX_SHARE_DIVISOR) {
        return;
    }
    pthread_mutex_lock(&files->lock);
    files->store = session->store;
    files->settings = session->settings;
    struct entry *entry = find(files, blob->key);
    bool is_same = entry != NULL && string_equals(entry->blob.version, blob->version);
    if (entry == NULL) {
        add(files, blob);
    } else if (!is_same) {
        drop(files, entry);
    } else if (entry->state == STATE_SEEN && pool_reserve(files->copier)) {
        entry->state = STATE_COPYING;
        pool_submit(files->copier, &entry->job);
    }
    unlock_and_delete(files);
}

void disk_cache_evict(struct disk_cache *files, const char *key)
{
    pthread_mutex_lock(&files->lock);
    struct entry *entry = find(files, key);
    if (entry != NULL) {
        drop(files, entry);
    }
    unlock_and_delete(files);
}
