/* A snapshot of a file in MaxMind's format. Later changes to the file on disk do not affect it. */
#pragma once

#include "base/error.h"

struct country_file;

/* Copies the file into memory that is freed with the arena, and validates all of it. */
const struct error *country_file_load(struct arena *arena, const char *path,
                                      const struct country_file **file) MUST_CHECK;

/* Returns the address's country code as the file has it, or empty text if there is none. The text
 * points into the snapshot's memory. */
struct text country_file_find(const struct country_file *file, const char *address);
