/* Decompresses a gzip file piece by piece, in constant memory.
 *
 * libarchive's own gzip filter would not do: it ignores the checksum, which the pub client
 * verifies, and holds a gzip header of any size in memory. */
#pragma once

#include "base/text.h"

/* Reads the file from its start. The inflater is released with the arena. */
struct inflater *inflater_new(struct arena *arena, int descriptor);

/* Gives the next decompressed bytes, which are empty once the stream has ended with the right
 * checksum. Returns false if the stream is invalid. */
bool inflater_read(struct inflater *inflater, struct text *bytes);

/* How many bytes have been decompressed so far. */
int64_t inflater_size(const struct inflater *inflater);

/* What is wrong with the file, once a read has failed; otherwise NULL. */
const char *inflater_failure(const struct inflater *inflater);
