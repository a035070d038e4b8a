/* The names of stored files: paths of segments separated by '/', the same on disk and in a bucket.
 */
#pragma once

#include "base/error.h"

/* Where Postern keeps what no client may name. */
#define OWN_AREA "postern"

/* The refusal of a traversal: 403, and audited as suspicious. */
extern const struct error error_traversal;

/* Whether `path` has a NUL or a ".." segment, with either slash, under any amount of
 * percent-encoding. */
bool path_climbs(struct arena *arena, struct text path);

/* Whether a caller's path or key climbs or starts with a slash. */
bool path_is_traversal(struct arena *arena, struct text path);

/* The one spelling of a key, without empty and "." segments. NULL if nothing is left, or if it is a
 * traversal, has control characters or is too long for a file system. */
const char *storage_key_normalise(struct arena *arena, struct text path);

/* Whether `key` is `prefix` or lies under it, by whole segments. */
bool storage_key_is_under(const char *key, const char *prefix);

/* Whether `key` lies in Postern's own area, in any letter case, since some disks ignore that. */
bool storage_key_is_reserved(const char *key);
