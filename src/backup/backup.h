/* Saving an installation to one file, bringing it back, and looking for damage. */
#pragma once

#include "core/task.h"

struct inventory {
    int64_t files;
    int64_t size;
    struct strings faults; /* each names what is damaged or missing */
    struct strings
        orphans; /* the keys of files that no record points to; only a check finds them */
};

/* Writes a consistent backup to the new file `path`, while servers may go on. Damaged stored files
 * are reported, and do not stop it. */
const struct error *backup_write(struct task *task, const char *path,
                                 struct inventory *inventory) MUST_CHECK;

/* Fills the empty installation that `settings` name. Nothing of it changes until all of the backup
 * has been verified. A run that was cut short can be made again. */
const struct error *backup_restore(struct arena *arena, const struct settings *settings,
                                   const char *path, struct inventory *inventory) MUST_CHECK;

/* Verifies the database and the hash of every stored file. */
const struct error *backup_check(struct task *task, struct inventory *inventory) MUST_CHECK;
