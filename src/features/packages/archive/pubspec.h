/* A pubspec.yaml. One that the client cannot read would spoil the listing of every version, so all
 * that it relies on is checked. */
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

/* An error has the kind ERROR_INVALID, and tells the developer what to change. */
const struct error *pubspec_read(struct arena *arena, struct text yaml,
                                 struct pubspec *pubspec) MUST_CHECK;
