/* One connection to SQLite with its prepared statements. One thread uses it at a time. */
#pragma once

#include "db/driver.h"

struct sqlite_connection;

/* Opens the file. A connection that is not the writer refuses to write. */
const struct error *sqlite_connect(struct arena *arena, const char *path, bool is_writer,
                                   struct sqlite_connection **opened) MUST_CHECK;

/* Closes the connection, which may be NULL. */
void sqlite_disconnect(struct sqlite_connection *connection);

/* Turns off the checkpoint on close, so that the WAL is not copied into the database file. */
void sqlite_disable_close_checkpoint(struct sqlite_connection *connection);

/* Runs one statement, and copies its rows into the arena. */
const struct error *sqlite_run(struct sqlite_connection *connection, struct arena *arena,
                               const char *sql, struct db_values values,
                               struct db_result *result) MUST_CHECK;

/* Runs several statements. */
const struct error *sqlite_run_script(struct sqlite_connection *connection, struct arena *arena,
                                      const char *sql) MUST_CHECK;

/* Whether a transaction is open. SQLite ends one by itself on a full disk or a failed write. */
bool sqlite_in_transaction(struct sqlite_connection *connection);
