/* The marker is an empty file in files/ that distinguishes the site's own folder from the bare
 * mount point of its disk, and from the folder of another site. Its name comes from app_key, which
 * never changes. Having no content, it can be made on a full disk. */
#pragma once

#include "blob/spool.h"
#include "core/task.h"

/* The marker's full path. The keys must be loaded. */
const char *files_marker_path(struct task *task);

/* Fails if files/ has lost its marker. It succeeds where no marker is expected: on a site whose
 * files are in a bucket, and during a restore, which loads the keys last. */
const struct error *files_marker_check(struct task *task) MUST_CHECK;
