/* Whole reads and durable writes on the local file system. */
#pragma once

#include "base/error.h"

/* Closes `descriptor` with the arena. */
void file_close_with(struct arena *arena, int descriptor);

/* open() for a thread that must not wait: it succeeds only if the kernel has the whole path in its
 * cache. After -1, whatever errno says, a worker must ask open(): the path may be cold, or the
 * kernel (before Linux 5.12) or a sandbox may lack the call. `flags` must not create or truncate.
 */
int file_open_cached(const char *path, int flags);

/* Reads until `size` bytes or the end. Returns how many, or -1 with errno set. */
int64_t file_read_fully(int descriptor, char *bytes, size_t size);

/* Writes all of `bytes`. False with errno set if it cannot. */
bool file_write_fully(int descriptor, struct text bytes);

/* Reads a file of at most `limit` bytes, and puts a NUL after it. A missing file gives an error of
 * the kind ERROR_NOT_FOUND. */
const struct error *file_read(struct arena *arena, const char *path, size_t limit,
                              struct text *contents) MUST_CHECK;

/* Creates a file that only its owner can read, whole or not at all. If the path exists, as when
 * another process was first, that file stays and this succeeds. */
const struct error *file_create_once(struct arena *arena, const char *path,
                                     struct text contents) MUST_CHECK;

/* Creates a folder and its missing parents, so that they outlast a power cut. */
const struct error *folder_create(struct arena *arena, const char *path) MUST_CHECK;

/* Creates a private folder whose path starts with `prefix`. It and its files go with the arena. */
const struct error *folder_create_scratch(struct arena *arena, const char *prefix,
                                          const char **path) MUST_CHECK;

/* Makes the names in a folder outlast a power cut. */
const struct error *folder_sync(struct arena *arena, const char *path) MUST_CHECK;

/* Deletes the files that lie directly in a folder, as far as it can. */
void folder_empty(const char *path);

/* The folder that holds `path`. */
const char *path_parent(struct arena *arena, const char *path);
