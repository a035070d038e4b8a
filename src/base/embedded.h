/* The files that the build puts inside the program. */
#pragma once

#include "base/text.h"

struct embedded_file {
    const char *path;     /* from the root of the source tree */
    struct text contents; /* followed by a NUL */
};

/* Sorted by path, and ended by an entry without one. */
extern const struct embedded_file embedded_files[];

/* The contents of the embedded file at `path`, or empty text if there is no such file. */
struct text embedded_find(const char *path);
