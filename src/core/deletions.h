/* Deletions of stored files, which wait in a table while a backup runs.
 *
 * A backup takes its lock and then copies the records. A deletion removes the file's row and then
 * tests that lock. So if the copy has the row, the deletion sees the lock, and the file stays. */
#pragma once

#include "core/task.h"

/* Deletes a file whose row is gone, or postpones that if a backup may need the file. */
const struct error *deletions_request(struct task *task, const char *key) MUST_CHECK;

/* Carries out the postponed deletions, unless a backup is running. */
const struct error *deletions_resume(struct task *task) MUST_CHECK;

/* Whether the file is in the store only until its deletion is carried out. */
const struct error *deletions_is_postponed(struct task *task, const char *key,
                                           bool *is_postponed) MUST_CHECK;
