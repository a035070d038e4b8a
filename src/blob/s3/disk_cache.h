/* Local copies of the objects that are asked for again, so that they leave by sendfile. The least
 * recently used go first. A copy is made in the background, and lasts no longer than the process.
 */
#pragma once

#include "blob/store.h"

struct disk_cache;

/* Keeps at most `budget` bytes in `folder`, which is emptied before the first copy is made. */
const struct error *disk_cache_start(struct arena *arena, const char *folder, int64_t budget,
                                     struct disk_cache **started) MUST_CHECK;

/* Gives a descriptor of a whole copy of this very version, or -1. On an event thread it gives
 * error_needs_worker in place of waiting for the disk. The functions below are not for those
 * threads.
 */
const struct error *disk_cache_open(struct disk_cache *files, const struct blob_session *session,
                                    const struct blob *blob, int *descriptor) MUST_CHECK;

/* Notes that the object had to come from the store. The second time, a copy is made. */
void disk_cache_note_miss(struct disk_cache *files, const struct blob_session *session,
                          const struct blob *blob);

/* Deletes any copy. */
void disk_cache_evict(struct disk_cache *files, const char *key);
