/* The country of an address, from a file in MaxMind's format. */
#pragma once

#include "core/task.h"

/* Its ISO 3166 code, from a trusted proxy or else from the file; NULL if neither knows. */
const char *country_of(struct task *task, const struct actor *actor);
