/* Checks and reads a package's .tar.gz in bounded time and memory, without unpacking it to disk. */
#pragma once

#include "base/error.h"
#include "features/packages/archive/pubspec.h"

struct archive_contents {
    struct pubspec pubspec;
    const char *readme; /* both may be NULL, and are truncated if long */
    const char *changelog;
};

/* Reads the file from its start. A refusal has the kind ERROR_INVALID, and tells the developer what
 * to change. */
const struct error *archive_inspect(struct arena *arena, int64_t max_unpacked, int descriptor,
                                    struct archive_contents *contents) MUST_CHECK;

/* A file that archive_visit() has come to. */
struct archive_file {
    const char *path;
    int64_t size;
    struct arena *arena; /* lasts until the next file */
    struct inspection *inspection;
};

/* Calls `visit` for each file of an archive that archive_inspect() has accepted. An error that
 * `visit` returns ends the walk, and must not be in the file's arena. */
const struct error *archive_visit(struct arena *arena, int descriptor,
                                  const struct error *(*visit)(void *context,
                                                               const struct archive_file *file),
                                  void *context) MUST_CHECK;

/* A visitor may call one of these. The first reads the whole file into the file's arena. The second
 * reads a document as UTF-8 into the arena of the walk, and truncates a long one. */
const struct error *archive_file_read(const struct archive_file *file,
                                      struct text *bytes) MUST_CHECK;
const struct error *archive_file_read_text(const struct archive_file *file,
                                           const char **text) MUST_CHECK;
