/* Whole reads and durable writes on the local file system. */
#pragma once

#include "base/error.h"

/* Closes `descriptor` when the arena is freed. */
void file_close_with(struct arena *arena, int descriptor);

/* open() for a thread that must not block: it succeeds only if the kernel has the whole path in its
 * cache. After -1, whatever errno says, a worker must retry with open(): the path may be uncached,
 * or the kernel (before Linux 5.12) or a sandbox may lack openat2(). `flags` must not create or
 * truncate. */
int file_open_cached(const char *path, int flags);

/* Whether a range of a file can be read without waiting for the disk, judging by its first and last
 * byte. False too if the file system cannot tell. */
bool file_is_cached(int descriptor, int64_t offset, int64_t length);

/* Waits until a range of a file is in the page cache, and starts reading as much again behind it.
 * False with errno set after a read error. */
bool file_read_into_cache(int descriptor, int64_t offset, int64_t length);

/* Reads until `size` bytes or the end. Returns how many, or -1 with errno set. */
int64_t file_read_fully(int descriptor, char *bytes, size_t size);

/* Writes all of `bytes`. False with errno set if it cannot. */
bool file_write_fully(int descriptor, struct text bytes);

/* Call this after each write to a long file. It starts the writeback of every few MiB as they are
 * completed, so that the final fsync() is short. */
void file_write_behind(int descriptor, int64_t offset, int64_t length);

/* Reads a file of at most `limit` bytes, and puts a NUL after it. A missing file gives an error of
 * the kind ERROR_NOT_FOUND. */
const struct error *file_read(struct arena *arena, const char *path, size_t limit,
                              struct text *contents) MUST_CHECK;

/* Atomically creates a file that only its owner can read. If the path exists, as when another
 * process was first, that file stays and the call succeeds. */
const struct error *file_create_once(struct arena *arena, const char *path,
                                     struct text contents) MUST_CHECK;

/* Creates a folder and its missing parents, so that they outlast a power cut. */
const struct error *folder_create(struct arena *arena, const char *path) MUST_CHECK;

/* Creates a private temporary folder whose path starts with `prefix`. The folder and its files are
 * deleted when the arena is freed. */
const struct error *folder_create_scratch(struct arena *arena, const char *prefix,
                                          const char **path) MUST_CHECK;

/* Calls fsync() on a folder, so that its entries survive a power cut. */
const struct error *folder_sync(struct arena *arena, const char *path) MUST_CHECK;

/* Deletes the files directly inside a folder, and ignores failures. */
void folder_empty(const char *path);

/* The folder that holds `path`. */
const char *path_parent(struct arena *arena, const char *path);
