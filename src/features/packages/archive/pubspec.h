/* Reading a pubspec.yaml. A pubspec that the pub client cannot read would break the listing of
 * every version of its package, so everything that the client relies on is validated. */
#pragma once

#include "base/error.h"

enum {
    MAX_PACKAGE_NAME_LENGTH = 64
};

struct pubspec {
    const char *name;
    const char *version;
    const char *description; /* may be NULL */
    const char *json;
};

/* Whether a new package may have this name. */
bool package_name_is_valid(struct arena *arena, const char *name);

/* Parses and validates a pubspec. An error has the kind ERROR_INVALID, and tells the developer what
 * to change. */
const struct error *pubspec_read(struct arena *arena, struct text yaml,
                                 struct pubspec *pubspec) MUST_CHECK;
