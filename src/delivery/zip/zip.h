/* Several stored files as one ZIP archive, which is put together as it is sent.
 *
 * Nothing is compressed, and each file's CRC-32 is known beforehand. So the same files always give
 * the same bytes, and the archive's length and any range of it are known without reading them. */
#pragma once

#include "route/handler.h"

#include <stdatomic.h>

/* A stored file that goes into an archive. */
struct zip_file {
    const char *name; /* any valid UTF-8, which is made safe and distinct */
    const char *key;
    int64_t size;
    const char *sha256;
    int64_t modified_at;
    uint32_t crc32; /* from zip_checksum(); only zip_deliver() needs the right value */
};

struct zip {
    const struct body_part *parts; /* an array: one for each file, and then the directory */
    size_t file_count;
    int64_t size;
    int64_t modified_at;
    const char *version; /* a SHA-256 that changes whenever the archive's bytes do */
};

/* Lays out an archive of the files in their order. Their keys must last as long as the arena. */
const struct zip *zip_new(struct arena *arena, const struct zip_file *files, size_t file_count);

/* Gives a fault unless the store has every file, at its size. That takes a request for each file
 * that is only in a bucket. */
const struct error *zip_check_files(struct task *task, const struct zip *zip) MUST_CHECK;

/* Builds the response to a single-use download, which is saved as `title` with ".zip" added. */
const struct error *zip_deliver(struct request *request, const struct zip *zip,
                                const char *title) MUST_CHECK;

/* Reads a whole stored file of `size` bytes for its CRC-32. It fails as soon as `*is_cancelled` is
 * set. */
const struct error *zip_checksum(struct task *task, const char *key, int64_t size,
                                 const atomic_bool *is_cancelled, uint32_t *checksum) MUST_CHECK;
