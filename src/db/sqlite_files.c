/* The files are only ever given to stat(): closing a descriptor would drop SQLite's locks. */
#include "db/sqlite_files.h"

#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>

enum {
    DATABASE,
    LOG,
    LOG_INDEX,
    FILE_COUNT
};

struct sqlite_files {
    const char *paths[FILE_COUNT];
    struct stat statuses[FILE_COUNT];
};

const struct error *sqlite_files_record(struct arena *arena, const char *path,
                                        const struct sqlite_files **recorded)
{
    /* SQLite keeps the log beside the target of a symbolic link. */
    char target[PATH_MAX];
    if (realpath(path, target) == NULL) {
        return error_from_errno(arena, "cannot find %s", path);
    }
    struct sqlite_files *files = ARENA_NEW(arena, struct sqlite_files);
    files->paths[DATABASE] = path;
    files->paths[LOG] = arena_format(arena, "%s-wal", target);
    files->paths[LOG_INDEX] = arena_format(arena, "%s-shm", target);
    for (size_t index = 0; index < FILE_COUNT; index++) {
        if (stat(files->paths[index], &files->statuses[index]) != 0) {
            return error_from_errno(arena, "cannot find %s", files->paths[index]);
        }
    }
    *recorded = files;
    return NULL;
}

/* Describes what has happened to the file since it was recorded, or returns NULL if nothing has. */
static const char *describe_change(const struct sqlite_files *files, size_t index)
{
    const struct stat *recorded = &files->statuses[index];
    struct stat status;
    if (stat(files->paths[index], &status) != 0) {
        return "has vanished";
    }
    if (status.st_dev != recorded->st_dev || status.st_ino != recorded->st_ino) {
        return "has been replaced";
    }
    return index == DATABASE && status.st_size == 0 ? "has been emptied" : NULL;
}

const struct error *sqlite_files_check(const struct sqlite_files *files, struct arena *arena)
{
    for (size_t index = 0; index < FILE_COUNT; index++) {
        const char *change = describe_change(files, index);
        if (change != NULL) {
            const char *remedy = index == DATABASE
                                     ? "stop the server and restore a backup"
                                     : "stop the server with SIGTERM and start it again";
            return error_fault(arena, ERROR_UNAVAILABLE,
                               "database: %s %s while in use; move the same file back, or %s",
                               files->paths[index], change, remedy);
        }
    }
    return NULL;
}

bool sqlite_files_have_database(const struct sqlite_files *files)
{
    return describe_change(files, DATABASE) == NULL;
}
