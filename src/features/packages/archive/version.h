/* Versions as pub orders them. Unlike in SemVer 2, the build counts: 1.0.0 < 1.0.0+2 < 1.0.0+10. */
#pragma once

#include "base/text.h"

enum {
    VERSION_NUMBERS = 3,
    MAX_VERSION_LENGTH = 64
};

/* Views into the parsed text. */
struct version {
    int64_t numbers[VERSION_NUMBERS];
    struct text pre_release; /* parts with dots between; may be empty */
    struct text build;
};

/* False if pub would not read it. */
bool version_parse(struct text text, struct version *version);

/* Less than, equal to or greater than 0. */
int version_compare(const struct version *left, const struct version *right);

/* The spelling that all equal versions share. */
const char *version_key(struct arena *arena, const struct version *version);

/* Whether it is "any", "^1.2.3", a version, or comparisons such as ">=1.0.0 <2.0.0". */
bool version_constraint_is_valid(struct text constraint);
