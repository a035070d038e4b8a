/* A file in MaxMind's format, as it was at one moment. Nothing that later happens to the file on
 * the disk affects it. */
#pragma once

#include "base/error.h"

struct country_file;

/* Copies the file into memory that goes with the arena, and checks all of it. */
const struct error *country_file_load(struct arena *arena, const char *path,
                                      const struct country_file **file) MUST_CHECK;

/* The country code of the address, as the file spells it and in its memory; empty if it has none.
 */
struct text country_file_find(const struct country_file *file, const char *address);
