/* The names of an archive's files. Private to this folder. */
#pragma once

#include "delivery/zip/zip.h"

/* Returns `name` in composed form (NFC), and changed as little as it takes for Windows, macOS and
 * Linux all to accept it as the name of one file in the current folder. */
const char *zip_safe_name(struct arena *arena, const char *name);

/* Returns a safe name for each file, no two of which are the same to a file system that ignores
 * letter case. The second "notes.txt" becomes "notes (2).txt". */
const char **zip_distinct_names(struct arena *arena, const struct zip_file *files, size_t count);
