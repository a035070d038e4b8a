#include "db/sqlite_connection.h"

#include "base/clock.h"
#include "base/hash_table.h"
#include "base/text/unicode.h"

#include <pthread.h>
#include <sqlite3.h>
#include <stdio.h>

enum {
    BUSY_TIMEOUT = 5 * SECOND,
    BUSY_PAUSE = 10,
    PRIMARY_CODE_MASK = 0xff,
};

struct statement {
    struct hash_node node; /* keyed by its SQL */
    sqlite3_stmt *prepared;
    int parameter_count;
    int64_t *value_numbers; /* SQLite numbers parameters as they appear, not by their $N */
};

struct sqlite_connection {
    struct arena *arena;
    sqlite3 *handle;
    struct hash_table statements;
};

static const struct error *last_error(struct sqlite_connection *connection, struct arena *arena)
{
    int code = sqlite3_extended_errcode(connection->handle);
    const char *message = sqlite3_errmsg(connection->handle);
    if (code == SQLITE_CONSTRAINT_UNIQUE || code == SQLITE_CONSTRAINT_PRIMARYKEY) {
        return error_because(arena, &error_duplicate, "%s", message);
    }
    switch (code & PRIMARY_CODE_MASK) {
    case SQLITE_FULL:
        return error_fault(arena, ERROR_STORAGE_FULL, "database: %s", message);
    case SQLITE_BUSY:
    case SQLITE_CANTOPEN:
    case SQLITE_IOERR:
        return error_fault(arena, ERROR_UNAVAILABLE, "database: %s", message);
    default:
        return error_fault(arena, ERROR_INTERNAL, "database: %s", message);
    }
}

const struct error *sqlite_run_script(struct sqlite_connection *connection, struct arena *arena,
                                      const char *sql)
{
    bool has_run = sqlite3_exec(connection->handle, sql, NULL, NULL, NULL) == SQLITE_OK;
    return has_run ? NULL : last_error(connection, arena);
}

/* Two processes that switch a new file to WAL at once would deadlock, so SQLite fails one of them
 * without calling its busy handler. */
static const struct error *prepare_writer(struct sqlite_connection *connection, struct arena *arena)
{
    int64_t deadline = clock_steady() + BUSY_TIMEOUT;
    while (sqlite3_exec(connection->handle, "PRAGMA journal_mode = WAL", NULL, NULL, NULL) ==
               SQLITE_BUSY &&
           clock_steady() < deadline) {
        clock_sleep(BUSY_PAUSE);
    }
    /* The final SELECT opens the WAL, which a new database lacks until it is first read. */
    return sqlite_run_script(connection, arena,
                             "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
                             "PRAGMA foreign_keys = ON; PRAGMA temp_store = MEMORY;"
                             "PRAGMA cache_size = -8192; PRAGMA journal_size_limit = 67108864;"
                             "SELECT count(*) FROM sqlite_schema");
}

/* SQLite's own lower() knows only ASCII. */
static void lower(sqlite3_context *context, int count, sqlite3_value **values)
{
    (void)count;
    struct arena *arena = arena_new();
    struct text text = text_of((const char *)sqlite3_value_text(values[0]));
    sqlite3_result_text(context, unicode_lower(arena, text), -1,
                        SQLITE_TRANSIENT); // NOLINT(performance-no-int-to-ptr)
    arena_free(arena);
}

static void close_handle(void *context)
{
    struct sqlite_connection *connection = context;
    sqlite3_close(connection->handle);
    hash_table_clear(&connection->statements);
}

/* SQLite would otherwise take a global lock for each allocation, only to count it. */
static void configure_library(void)
{
    sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);
}

const struct error *sqlite_connect(struct arena *arena, const char *path, bool is_writer,
                                   struct sqlite_connection **opened)
{
    static pthread_once_t configuring = PTHREAD_ONCE_INIT;
    pthread_once(&configuring, configure_library);
    struct arena *connection_arena = arena_new();
    struct sqlite_connection *connection = ARENA_NEW(connection_arena, struct sqlite_connection);
    connection->arena = connection_arena;
    arena_defer(connection_arena, close_handle, connection);
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX | (is_writer ? SQLITE_OPEN_CREATE : 0);
    const struct error *error = NULL;
    if (sqlite3_open_v2(path, &connection->handle, flags, NULL) != SQLITE_OK) {
        error = last_error(connection, arena);
    } else {
        sqlite3_busy_timeout(connection->handle, BUSY_TIMEOUT);
        sqlite3_create_function(connection->handle, "lower", 1, SQLITE_UTF8 | SQLITE_DETERMINISTIC,
                                NULL, lower, NULL, NULL);
        error = is_writer ? prepare_writer(connection, arena)
                          : sqlite_run_script(connection, arena,
                                              "PRAGMA query_only = ON; PRAGMA cache_size = -1024");
    }
    if (error != NULL) {
        arena_free(connection_arena);
        return error_because(arena, error, "%s: %s", path, error_explain(error));
    }
    *opened = connection;
    return NULL;
}

void sqlite_disconnect(struct sqlite_connection *connection)
{
    if (connection != NULL) {
        arena_free(connection->arena);
    }
}

void sqlite_disable_close_checkpoint(struct sqlite_connection *connection)
{
    sqlite3_db_config(connection->handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
}

bool sqlite_in_transaction(struct sqlite_connection *connection)
{
    return sqlite3_get_autocommit(connection->handle) == 0;
}

static void finalize(void *prepared)
{
    sqlite3_finalize(prepared);
}

/* Returns NULL if SQLite refuses the SQL. */
static struct statement *statement_for(struct sqlite_connection *connection, const char *sql)
{
    struct text key = text_of(sql);
    uint64_t hash = hash_text(0, key);
    struct hash_node *known = hash_table_find(&connection->statements, hash, key);
    if (known != NULL) {
        return (struct statement *)known;
    }
    sqlite3_stmt *prepared = NULL;
    if (sqlite3_prepare_v3(connection->handle, sql, -1, SQLITE_PREPARE_PERSISTENT, &prepared,
                           NULL) != SQLITE_OK) {
        return NULL;
    }
    struct arena *arena = connection->arena;
    arena_defer(arena, finalize, prepared);
    struct statement *statement = ARENA_NEW(arena, struct statement);
    statement->node = (struct hash_node){.hash = hash, .key = text_of(arena_copy(arena, sql))};
    statement->prepared = prepared;
    statement->parameter_count = sqlite3_bind_parameter_count(prepared);
    statement->value_numbers = ARENA_ARRAY(arena, int64_t, (size_t)statement->parameter_count);
    for (int index = 0; index < statement->parameter_count; index++) {
        struct text name = text_of(sqlite3_bind_parameter_name(prepared, index + 1));
        text_to_integer(text_skip(name, 1), &statement->value_numbers[index]);
    }
    hash_table_add(&connection->statements, &statement->node);
    return statement;
}

static bool bind_values(const struct statement *statement, struct db_values values)
{
    for (int index = 0; index < statement->parameter_count; index++) {
        int64_t number = statement->value_numbers[index];
        if (number < 1 || (size_t)number > values.count) {
            return false;
        }
        const struct db_value *value = &values.items[number - 1];
        /* A null pointer binds NULL. */
        int code =
            value->type == DB_INTEGER
                ? sqlite3_bind_int64(statement->prepared, index + 1, value->integer)
                : sqlite3_bind_text(statement->prepared, index + 1, value->text, -1, SQLITE_STATIC);
        if (code != SQLITE_OK) {
            return false;
        }
    }
    return true;
}

static struct strings copy_names(struct arena *arena, sqlite3_stmt *prepared)
{
    struct strings names = {.count = (size_t)sqlite3_column_count(prepared)};
    names.items = ARENA_ARRAY(arena, const char *, names.count);
    for (size_t index = 0; index < names.count; index++) {
        names.items[index] = arena_copy(arena, sqlite3_column_name(prepared, (int)index));
    }
    return names;
}

static struct row *copy_row(struct arena *arena, sqlite3_stmt *prepared, struct strings names)
{
    struct db_value *values = ARENA_ARRAY(arena, struct db_value, names.count);
    for (int index = 0; index < (int)names.count; index++) {
        if (sqlite3_column_type(prepared, index) == SQLITE_INTEGER) {
            values[index] = db_integer(sqlite3_column_int64(prepared, index));
        } else {
            const char *text = (const char *)sqlite3_column_text(prepared, index);
            values[index] = db_text(arena_copy(arena, text));
        }
    }
    struct row *row = ARENA_NEW(arena, struct row);
    *row = (struct row){.names = names, .values = values};
    return row;
}

const struct error *sqlite_run(struct sqlite_connection *connection, struct arena *arena,
                               const char *sql, struct db_values values, struct db_result *result)
{
    const struct statement *statement = statement_for(connection, sql);
    if (statement == NULL) {
        return last_error(connection, arena);
    }
    if (!bind_values(statement, values)) {
        return error_fault(arena, ERROR_INTERNAL, "database: the values do not fit: %s", sql);
    }
    sqlite3_stmt *prepared = statement->prepared;
    int code = sqlite3_step(prepared);
    struct strings names = code == SQLITE_ROW ? copy_names(arena, prepared) : (struct strings){0};
    const struct row **end = &result->rows;
    for (; code == SQLITE_ROW; code = sqlite3_step(prepared)) {
        struct row *row = copy_row(arena, prepared, names);
        *end = row;
        end = &row->next;
    }
    const struct error *error = code == SQLITE_DONE ? NULL : last_error(connection, arena);
    result->changed = sqlite3_changes64(connection->handle);
    sqlite3_reset(prepared);
    return error;
}
