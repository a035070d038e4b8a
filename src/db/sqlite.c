/* The SQLite driver: a pool of readers, and one writer whose commits are shared.
 *
 * A transaction is a savepoint inside the writer's open batch. Whoever ends theirs while others are
 * queueing leaves the batch open and waits; the last one commits for all. So a lone write is not
 * delayed, and under load one fsync serves many. */
#include "base/files.h"
#include "base/log.h"
#include "base/threads/free_list.h"
#include "base/threads/thread.h"
#include "cache/cache.h"
#include "db/database.h"
#include "db/reserve.h"
#include "db/sqlite_connection.h"
#include "db/sqlite_files.h"

#include <stdatomic.h>

enum {
    MAX_IDLE_READERS = 16,
    MAX_BATCH_SIZE = 64,

    CHANGES_KEPT = 10000
};

/* A transaction that has ended and waits for its batch. Lives on its thread's stack. */
struct member {
    struct member *next;
    struct arena *arena;
    const struct error *failure;
    bool is_finished;
};

struct sqlite {
    struct database database;
    const char *path;
    const struct sqlite_files *files;
    const char *reserve_path;
    int64_t reserve_floor;

    struct free_list *idle_readers;

    atomic_size_t queueing; /* threads on their way to writer_lock */
    pthread_mutex_t writer_lock;
    struct sqlite_connection *writer;
    struct member *members;
    size_t member_count;

    pthread_mutex_t finished_lock;
    pthread_cond_t batch_finished;
};

struct watch {
    struct database *database;
    struct cache *cache;
    int64_t last_seen;
    bool has_failed;
};

static const struct error *read_with_pool(struct sqlite *sqlite, struct arena *arena,
                                          const char *sql, struct db_values values,
                                          struct db_result *result)
{
    struct sqlite_connection *reader = free_list_take(sqlite->idle_readers);
    if (reader == NULL) {
        TRY(sqlite_files_check(sqlite->files, arena));
        TRY(sqlite_connect(arena, sqlite->path, false, &reader));
    }
    const struct error *error = sqlite_run(reader, arena, sql, values, result);
    free_list_put(sqlite->idle_readers, reader);
    return error;
}

static const struct error *batch_lost(struct arena *arena)
{
    return error_fault(arena, ERROR_UNAVAILABLE, "database: a failed write undid the transaction");
}

static const struct error *run(struct database *database, void *connection, struct arena *arena,
                               const char *sql, struct db_values values, struct db_result *result)
{
    if (connection == NULL) {
        return read_with_pool((struct sqlite *)database, arena, sql, values, result);
    }
    if (!sqlite_in_transaction(connection)) {
        return batch_lost(arena);
    }
    return sqlite_run(connection, arena, sql, values, result);
}

static const struct error *run_script(void *connection, struct arena *arena, const char *sql)
{
    return sqlite_run_script(connection, arena, sql);
}

static const struct error *command(struct sqlite *sqlite, struct arena *arena, const char *sql)
{
    struct db_result unused = {0};
    return sqlite_run(sqlite->writer, arena, sql, NO_VALUES, &unused);
}

/* Commits the batch unless it has already failed, and tells its members. Needs writer_lock. */
static void finish_batch(struct sqlite *sqlite, struct arena *arena, const struct error *failure)
{
    if (failure == NULL) {
        failure = command(sqlite, arena, "COMMIT");
    }
    if (failure == NULL) {
        failure = sqlite_files_check(sqlite->files, arena);
    }
    if (sqlite_in_transaction(sqlite->writer) && command(sqlite, arena, "ROLLBACK") != NULL) {
        log_error("database: cannot roll back");
    }
    pthread_mutex_lock(&sqlite->finished_lock);
    for (struct member *member = sqlite->members; member != NULL; member = member->next) {
        if (failure != NULL) {
            member->failure = error_fault(member->arena, failure->kind, "%s", failure->cause);
        }
        member->is_finished = true;
    }
    pthread_cond_broadcast(&sqlite->batch_finished);
    pthread_mutex_unlock(&sqlite->finished_lock);
    sqlite->members = NULL;
    sqlite->member_count = 0;
}

static const struct error *begin_batch(struct sqlite *sqlite, struct arena *arena)
{
    TRY(sqlite_files_check(sqlite->files, arena));
    if (reserve_release_step(sqlite->reserve_path, sqlite->reserve_floor)) {
        /* After a checkpoint the WAL is written from its start again, and so does not grow. If the
         * checkpoint finds no space, the batch may still fit in the WAL. */
        const struct error *error = command(sqlite, arena, "PRAGMA wal_checkpoint(PASSIVE)");
        if (error != NULL && error->kind != ERROR_STORAGE_FULL) {
            return error;
        }
        reserve_release_step(sqlite->reserve_path, sqlite->reserve_floor);
    }
    return command(sqlite, arena, "BEGIN IMMEDIATE");
}

static const struct error *begin(struct database *database, struct arena *arena, void **connection)
{
    struct sqlite *sqlite = (struct sqlite *)database;
    atomic_fetch_add(&sqlite->queueing, 1);
    pthread_mutex_lock(&sqlite->writer_lock);
    atomic_fetch_sub(&sqlite->queueing, 1);
    const struct error *failure = sqlite->members == NULL ? begin_batch(sqlite, arena) : NULL;
    if (failure == NULL) {
        failure = command(sqlite, arena, "SAVEPOINT member");
    }
    if (failure != NULL) {
        finish_batch(sqlite, arena, failure);
        pthread_mutex_unlock(&sqlite->writer_lock);
        return failure;
    }
    *connection = sqlite->writer;
    return NULL;
}

static const struct error *end_savepoint(struct sqlite *sqlite, struct arena *arena,
                                         bool should_commit)
{
    if (!sqlite_in_transaction(sqlite->writer)) {
        return batch_lost(arena);
    }
    if (!should_commit) {
        TRY(command(sqlite, arena, "ROLLBACK TO member"));
    }
    return command(sqlite, arena, "RELEASE member");
}

/* A transaction that rolls back waits for the batch too: what it read, and will report, may be an
 * uncommitted change of the same batch. */
static const struct error *end(struct database *database, void *connection, struct arena *arena,
                               bool should_commit)
{
    (void)connection;
    struct sqlite *sqlite = (struct sqlite *)database;
    const struct error *failure = end_savepoint(sqlite, arena, should_commit);
    struct member member = {.next = sqlite->members, .arena = arena};
    sqlite->members = &member;
    sqlite->member_count++;
    if (failure != NULL || sqlite->member_count == MAX_BATCH_SIZE ||
        atomic_load(&sqlite->queueing) == 0) {
        finish_batch(sqlite, arena, failure);
    }
    pthread_mutex_unlock(&sqlite->writer_lock);

    pthread_mutex_lock(&sqlite->finished_lock);
    while (!member.is_finished) {
        pthread_cond_wait(&sqlite->batch_finished, &sqlite->finished_lock);
    }
    pthread_mutex_unlock(&sqlite->finished_lock);
    /* NOLINTNEXTLINE(clang-analyzer-core.StackAddressEscape): finish_batch() has unlinked it */
    return member.failure;
}

/* No lock is needed, since a transaction already holds the only writer. */
static const struct error *lock(struct db *db, const char *name)
{
    (void)db;
    (void)name;
    return NULL;
}

static const struct error *announce(struct db *db, const char *topic)
{
    TRY(db_change(db, "INSERT INTO changes (topic) VALUES ($1)", VALUES(db_text(topic)), NULL));
    return db_change(db, "DELETE FROM changes WHERE id <= (SELECT max(id) FROM changes) - $1",
                     VALUES(db_integer(CHANGES_KEPT)), NULL);
}

static const struct error *last_id(struct db *db, const char *table, int64_t *id)
{
    return db_number(db, "SELECT seq FROM sqlite_sequence WHERE name = $1", VALUES(db_text(table)),
                     id);
}

static const struct error *set_last_id(struct db *db, const char *table, int64_t id)
{
    TRY(db_change(db, "DELETE FROM sqlite_sequence WHERE name = $1", VALUES(db_text(table)), NULL));
    return db_change(db, "INSERT INTO sqlite_sequence (name, seq) VALUES ($1, $2)",
                     VALUES(db_text(table), db_integer(id)), NULL);
}

static void poll_changes(void *context)
{
    struct watch *watch = context;
    struct db db = {.database = watch->database, .arena = arena_new(), .may_wait = true};
    const struct row *row = NULL;
    const struct error *error =
        db_select(&db, "SELECT id, topic FROM changes WHERE id > $1 ORDER BY id",
                  VALUES(db_integer(watch->last_seen)), &row);
    if (error != NULL && !watch->has_failed) {
        log_error("the cache is off until changes can be read again: %s", error_explain(error));
    }
    watch->has_failed = error != NULL;
    for (; error == NULL && row != NULL; row = row->next) {
        /* Ids are consecutive, so a gap means that changes were deleted before this process saw
         * them. */
        if (row_integer(row, "id") != watch->last_seen + 1) {
            cache_invalidate_all(watch->cache);
        }
        cache_invalidate(watch->cache, row_text(row, "topic"));
        watch->last_seen = row_integer(row, "id");
    }
    cache_set_trusted(watch->cache, error == NULL);
    arena_free(db.arena);
}

static const struct error *watch_changes(struct database *database, struct arena *arena,
                                         struct cache *cache)
{
    struct watch *watch = ARENA_NEW(arena, struct watch);
    *watch = (struct watch){.database = database, .cache = cache};
    struct db db = {.database = database, .arena = arena, .may_wait = true};
    TRY(db_number(&db, "SELECT max(id) FROM changes", NO_VALUES, &watch->last_seen));
    cache_set_trusted(cache, true);
    return ticker_start(arena, "changes", DATABASE_WATCH_INTERVAL, poll_changes, watch);
}

static const struct error *check_files(struct database *database, struct arena *arena)
{
    return sqlite_files_check(((struct sqlite *)database)->files, arena);
}

static const struct db_driver driver = {
    .name = "sqlite",
    .row_id = "INTEGER PRIMARY KEY AUTOINCREMENT",
    .row_reference = "INTEGER",
    .run = run,
    .run_script = run_script,
    .begin = begin,
    .end = end,
    .lock = lock,
    .announce = announce,
    .watch = watch_changes,
    .check_files = check_files,
    .last_id = last_id,
    .set_last_id = set_last_id,
};

static void disconnect(void *connection)
{
    sqlite_disconnect(connection);
}

/* If the database file was emptied or replaced, skip the checkpoint on close. It would write a
 * partial database, on which the server might start. */
static void close_writer(void *context)
{
    struct sqlite *sqlite = context;
    if (sqlite->files != NULL && !sqlite_files_have_database(sqlite->files)) {
        sqlite_disable_close_checkpoint(sqlite->writer);
    }
    sqlite_disconnect(sqlite->writer);
}

const struct error *database_open_sqlite(struct arena *arena, const char *path,
                                         struct database **database)
{
    struct sqlite *sqlite = ARENA_NEW(arena, struct sqlite);
    sqlite->database.driver = &driver;
    sqlite->path = path;
    sqlite->reserve_path = reserve_path(arena, path_parent(arena, path));

    pthread_mutex_init(&sqlite->writer_lock, NULL);
    pthread_mutex_init(&sqlite->finished_lock, NULL);
    pthread_cond_init(&sqlite->batch_finished, NULL);
    /* Even reading needs disk space, for the WAL index. */
    reserve_release_step(sqlite->reserve_path, 0);
    TRY(sqlite_connect(arena, path, true, &sqlite->writer));
    /* The writer closes last, since only it can checkpoint the WAL into the database file. */
    arena_defer(arena, close_writer, sqlite);
    TRY(sqlite_files_record(arena, path, &sqlite->files));
    sqlite->idle_readers = free_list_new(arena, MAX_IDLE_READERS, disconnect);
    *database = &sqlite->database;
    return NULL;
}

void database_limit_reserve_sqlite(struct database *database, int64_t floor)
{
    ((struct sqlite *)database)->reserve_floor = floor;
}

const struct error *database_copy_sqlite(struct database *database, struct arena *arena,
                                         const char *path)
{
    struct sqlite_connection *reader = NULL;
    TRY(sqlite_connect(arena, ((struct sqlite *)database)->path, false, &reader));
    arena_defer(arena, disconnect, reader);
    /* VACUUM INTO only reads, but counts as a write. */
    TRY(sqlite_run_script(reader, arena, "PRAGMA query_only = OFF"));
    return sqlite_run(reader, arena, "VACUUM INTO $1", VALUES(db_text(path)),
                      &(struct db_result){0});
}
