/* Checks a package's .tar.gz in one pass, in bounded time and memory, without unpacking it. */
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
