/* One connection to PostgreSQL with its prepared statements. One thread uses it at a time, and no
 * call waits for longer than its timeout. */
#pragma once

#include "db/driver.h"

struct postgres_connection;

const struct error *postgres_connect(struct arena *arena, const char *url, int64_t timeout,
                                     struct postgres_connection **opened) MUST_CHECK;

/* Closes the connection. Takes NULL. */
void postgres_disconnect(struct postgres_connection *connection);

/* Runs one statement, and copies its rows into the arena. */
const struct error *postgres_run(struct postgres_connection *connection, struct arena *arena,
                                 const char *sql, struct db_values values,
                                 struct db_result *result) MUST_CHECK;

/* Runs several statements, for as long as they take. */
const struct error *postgres_run_script(struct postgres_connection *connection, struct arena *arena,
                                        const char *sql) MUST_CHECK;

/* Whether it is open, outside a transaction, and has not been closed from the other side. */
bool postgres_is_reusable(struct postgres_connection *connection);

/* Whether a statement of the open transaction has failed, so that COMMIT would roll back. */
bool postgres_is_doomed(struct postgres_connection *connection);

/* The payloads of the notifications that have come, or that come within `patience`. */
struct strings postgres_take_notices(struct postgres_connection *connection, struct arena *arena,
                                     int64_t patience);
