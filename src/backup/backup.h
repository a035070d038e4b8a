/* Backing up an installation to one file, restoring it, and checking it for damage. */
#pragma once

#include "core/task.h"

struct inventory {
    int64_t files;
    int64_t size;
    struct strings faults; /* each names what is damaged or missing */
    struct strings
        orphans; /* the keys of files that no record points to; only a check finds them */
};

/* Writes a consistent backup to the new file `path`. Servers may keep running. Damaged stored files
 * are reported, and do not stop the backup. The `omitted_tables` are saved empty, and so without
 * their files. */
const struct error *backup_write(struct task *task, const char *path, struct strings omitted_tables,
                                 struct inventory *inventory) MUST_CHECK;

/* Restores a backup into the empty installation that `settings` name. The installation is not
 * changed until the whole backup has been verified. An interrupted restore can be run again. */
const struct error *backup_restore(struct arena *arena, const struct settings *settings,
                                   const char *path, struct inventory *inventory) MUST_CHECK;

/* Verifies the database and the hash of every stored file. */
const struct error *backup_check(struct task *task, struct inventory *inventory) MUST_CHECK;
