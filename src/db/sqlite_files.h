/* Notices when the files of an open SQLite database are deleted, emptied or replaced. SQLite would
 * go on committing to the files that it has open, which no later start can find. */
#pragma once

#include "base/error.h"

struct sqlite_files;

/* Records which files the database at `path` consists of. It must be open, in WAL mode. */
const struct error *sqlite_files_record(struct arena *arena, const char *path,
                                        const struct sqlite_files **recorded) MUST_CHECK;

/* Gives ERROR_UNAVAILABLE unless the same files still have those names. */
const struct error *sqlite_files_check(const struct sqlite_files *files,
                                       struct arena *arena) MUST_CHECK;

/* Whether the database file itself is in place, whatever has become of its log. */
bool sqlite_files_have_database(const struct sqlite_files *files);
