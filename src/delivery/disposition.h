/* The Content-Disposition header. */
#pragma once

#include "base/text.h"

/* Returns the header's value, in ASCII. It gives the exact UTF-8 name to current clients, and an
 * ASCII approximation to old ones. */
const char *disposition_header(struct arena *arena, const char *name, bool is_attachment);
