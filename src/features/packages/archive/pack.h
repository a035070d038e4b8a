/* Writes a package's .tar.gz. */
#pragma once

#include "base/text.h"

/* Packs a few small files, each with the path at the same index, as a .tar.gz. */
struct text archive_pack(struct arena *arena, const char *const *paths, struct texts contents);
