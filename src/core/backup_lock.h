/* The shared lock by which a running backup makes itself known to every process and node.
 *
 * It is an advisory lock on PostgreSQL, and on SQLite a lock on the data folder. Either ends with
 * the process that holds it, so it needs no expiry time and no room on a disk. */
#pragma once

#include "core/task.h"

/* Takes the lock until the task's arena is freed. Several backups may hold it at once. */
const struct error *backup_lock_take(struct task *task) MUST_CHECK;

/* Whether any process holds the lock. */
const struct error *backup_lock_is_held(struct task *task, bool *is_held) MUST_CHECK;
