#include "db/records.h"

#include "base/crypto.h"
#include "base/text/buffer.h"
#include "base/text/encoding.h"
#include "db/database.h"
#include "db/driver.h"
#include "db/statements.h"

#include <inttypes.h>

enum {
    ROWS_IN_BATCH = 256
};

/* A visitor receives the rows of a table in batches. The arena lasts only for one call. */
struct visitor {
    const struct error *(*visit)(void *context, struct arena *arena,
                                 const struct record_table *table, const struct row *rows);
    void *context;
    struct progress_bar *progress;
};

static const struct error *read_columns(struct db *db, struct record_table *table)
{
    const struct row *columns = NULL;
    TRY(db_select(db, "SELECT name, type, pk FROM pragma_table_info($1) ORDER BY cid",
                  VALUES(db_text(table->name)), &columns));
    for (const struct row *column = columns; column != NULL; column = column->next) {
        strings_add(db->arena, &table->columns, row_text(column, "name"));
    }
    table->is_text = ARENA_ARRAY(db->arena, bool, table->columns.count);
    int64_t key_columns = 0;
    for (size_t index = 0; columns != NULL; columns = columns->next, index++) {
        table->is_text[index] = string_equals(row_text(columns, "type"), "TEXT");
        if (row_integer(columns, "pk") != 0) {
            table->key = row_text(columns, "name");
            key_columns++;
        }
    }
    if (key_columns != 1) {
        return error_fault(db->arena, ERROR_INTERNAL, "the table %s has no simple primary key",
                           table->name);
    }
    return NULL;
}

const struct error *records_open(struct arena *arena, const char *path, struct db *sqlite,
                                 const struct record_table **tables)
{
    *sqlite = (struct db){.arena = arena, .may_wait = true};
    TRY(database_open_sqlite(arena, path, &sqlite->database));
    TRY(database_migrate(sqlite));
    const struct row *row = NULL;
    TRY(db_select(sqlite,
                  "SELECT s.name, s.sql LIKE '%AUTOINCREMENT%' AS has_row_id FROM sqlite_schema s"
                  " JOIN pragma_table_list l ON l.name = s.name AND l.type = 'table'"
                  " WHERE s.name NOT IN ('changes', 'migrations', 'unfinished_uploads',"
                  " 'resumable_uploads', 'resumable_pieces')"
                  " AND s.name NOT LIKE 'sqlite_%' ORDER BY s.rowid DESC",
                  NO_VALUES, &row));
    struct record_table *first = NULL;
    for (; row != NULL; row = row->next) {
        struct record_table *table = ARENA_NEW(sqlite->arena, struct record_table);
        *table = (struct record_table){.next = first,
                                       .name = row_text(row, "name"),
                                       .has_row_id = row_integer(row, "has_row_id") != 0};
        TRY(read_columns(sqlite, table));
        first = table;
    }
    *tables = first;
    return NULL;
}

static const struct error *count_rows(struct db *db, const struct record_table *table,
                                      int64_t *count)
{
    return db_number(db, arena_format(db->arena, "SELECT count(*) FROM %s", table->name), NO_VALUES,
                     count);
}

const struct error *records_count(struct db *db, const struct record_table *tables, int64_t *count)
{
    for (*count = 0; tables != NULL; tables = tables->next) {
        int64_t rows = 0;
        TRY(count_rows(db, tables, &rows));
        *count += rows;
    }
    return NULL;
}

const struct error *records_are_blank(struct db *db, const struct record_table *tables,
                                      struct strings ignored, bool *are_blank)
{
    for (*are_blank = true; tables != NULL && *are_blank; tables = tables->next) {
        int64_t rows = 0;
        TRY(count_rows(db, tables, &rows));
        *are_blank = rows == 0 || strings_have(ignored, tables->name);
    }
    return NULL;
}

/* Visits the next batch of rows. `*after` is the last key visited, and is advanced. */
static const struct error *walk_batch(struct db *db, const struct record_table *table,
                                      struct visitor visitor, struct db_value *after, bool *is_done)
{
    struct db batch = *db;
    batch.arena = arena_new();
    bool is_first = after->type == DB_NULL;
    const char *sql =
        arena_format(batch.arena, "SELECT %s FROM %s%s ORDER BY %s LIMIT %d",
                     strings_join(batch.arena, table->columns, ", "), table->name,
                     is_first ? "" : arena_format(batch.arena, " WHERE %s > $1", table->key),
                     table->key, ROWS_IN_BATCH);
    const struct row *rows = NULL;
    const struct error *error =
        db_select(&batch, sql, (struct db_values){after, is_first ? 0 : 1}, &rows);
    if (error == NULL && rows != NULL) {
        error = visitor.visit(visitor.context, batch.arena, table, rows);
    }
    *is_done = rows == NULL;
    for (; rows != NULL; rows = rows->next) {
        progress_advance(visitor.progress, 1);
        *after = *row_value(rows, table->key);
    }
    after->text = arena_copy(db->arena, after->text);
    if (error != NULL) {
        error = error_fault(db->arena, ERROR_INTERNAL, "in the table %s: %s", table->name,
                            error_explain(error));
    }
    arena_free(batch.arena);
    return error;
}

static const struct error *walk(struct db *db, const struct record_table *tables,
                                const char *progress_label, struct visitor visitor)
{
    int64_t count = 0;
    TRY(records_count(db, tables, &count));
    struct progress_bar progress = progress_start_items(progress_label, count);
    visitor.progress = &progress;
    const struct error *error = NULL;
    for (; tables != NULL; tables = tables->next) {
        struct db_value after = {0};
        for (bool is_done = false; !is_done && error == NULL;) {
            error = walk_batch(db, tables, visitor, &after, &is_done);
        }
    }
    progress_finish(&progress);
    return error;
}

/* The fingerprint is the XOR of the rows' hashes. Rows differ at least in their keys, so no two
 * hashes cancel out. */
static const struct error *add_to_hash(void *context, struct arena *arena,
                                       const struct record_table *table, const struct row *rows)
{
    struct digest *sum = context;
    for (; rows != NULL; rows = rows->next) {
        struct buffer line = buffer_new(arena, GIB);
        buffer_add_string(&line, table->name);
        for (size_t index = 0; index < rows->names.count; index++) {
            const struct db_value *value = &rows->values[index];
            struct text text = text_of(value->text);
            buffer_format(&line, " %d %" PRId64 " %zu ", (int)value->type, value->integer,
                          text.length);
            buffer_add(&line, text);
        }
        struct digest hash = crypto_sha256(buffer_text(&line));
        for (size_t index = 0; index < sizeof hash.bytes; index++) {
            sum->bytes[index] = (char)(sum->bytes[index] ^ hash.bytes[index]);
        }
    }
    return NULL;
}

const struct error *records_fingerprint(struct db *db, const struct record_table *tables,
                                        const char *progress_label, const char **fingerprint)
{
    struct digest sum = {0};
    TRY(walk(db, tables, progress_label, (struct visitor){.visit = add_to_hash, .context = &sum}));
    *fingerprint = hex_encode(db->arena, digest_text(&sum));
    return NULL;
}

static const struct error *insert(void *context, struct arena *arena,
                                  const struct record_table *table, const struct row *rows)
{
    struct db to = *(struct db *)context;
    to.arena = arena;
    size_t width = table->columns.count;
    struct db_value *values = ARENA_ARRAY(arena, struct db_value, width * ROWS_IN_BATCH);
    size_t count = 0;
    for (; rows != NULL; rows = rows->next) {
        for (size_t index = 0; index < width; index++, count++) {
            values[count] = rows->values[index];
            values[count].is_text = table->is_text[index];
        }
    }
    const char *head = arena_format(arena, "INSERT INTO %s (%s)", table->name,
                                    strings_join(arena, table->columns, ", "));
    return db_insert_rows(&to, head, width, (struct db_values){values, count});
}

/* Empties the tables in reverse order, since a table may refer to earlier ones. */
static const struct error *empty_tables(struct db *db, const struct record_table *tables)
{
    if (tables == NULL) {
        return NULL;
    }
    TRY(empty_tables(db, tables->next));
    return db_change(db, arena_format(db->arena, "DELETE FROM %s", tables->name), NO_VALUES, NULL);
}

static const struct error *copy(struct db *from, struct db *to, const struct record_table *tables)
{
    TRY(empty_tables(to, tables));
    TRY(walk(from, tables, "Records", (struct visitor){.visit = insert, .context = to}));
    for (; tables != NULL; tables = tables->next) {
        int64_t last_id = 0;
        if (tables->has_row_id) {
            TRY(from->database->driver->last_id(from, tables->name, &last_id));
        }
        if (last_id > 0) {
            TRY(to->database->driver->set_last_id(to, tables->name, last_id));
        }
    }
    return NULL;
}

const struct error *records_copy_verified(struct db *from, struct db *to,
                                          const struct record_table *tables)
{
    const char *sent = NULL;
    const char *arrived = NULL;
    TRY(copy(from, to, tables));
    TRY(records_fingerprint(from, tables, "Verifying", &sent));
    TRY(records_fingerprint(to, tables, "Verifying", &arrived));
    if (!string_equals(sent, arrived)) {
        return error_fault(to->arena, ERROR_INTERNAL,
                           "the records that arrived differ from those sent, so none was kept");
    }
    return NULL;
}

static const struct error *copy_snapshot(struct db *from, struct db *to,
                                         const struct record_table *tables)
{
    TRY(db_change(from, "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY", NO_VALUES,
                  NULL));
    return IN_TRANSACTION(to, copy(from, to, tables));
}

const struct error *records_snapshot(struct db *db, const char *path)
{
    if (!db_is_postgres(db)) {
        return database_copy_sqlite(db->database, db->arena, path);
    }
    struct db sqlite;
    const struct record_table *tables = NULL;
    TRY(records_open(db->arena, path, &sqlite, &tables));
    return IN_TRANSACTION(db, copy_snapshot(db, &sqlite, tables));
}

/* PostgreSQL enforces its constraints, and reports a damaged page when it is read. */
const struct error *records_verify(struct db *db, const struct record_table *tables,
                                   struct strings *faults)
{
    const struct row *row = NULL;
    if (!db_is_postgres(db)) {
        TRY(db_select(
            db,
            "SELECT integrity_check AS fault FROM pragma_integrity_check WHERE fault <> 'ok'"
            " UNION ALL SELECT 'row ' || rowid || ' of ' || \"table\""
            " || ' refers to a missing row of ' || parent FROM pragma_foreign_key_check",
            NO_VALUES, &row));
    }
    for (; row != NULL; row = row->next) {
        strings_add(db->arena, faults,
                    arena_format(db->arena, "in the database: %s", row_text(row, "fault")));
    }
    return records_fingerprint(db, tables, "Records", &(const char *){NULL});
}
