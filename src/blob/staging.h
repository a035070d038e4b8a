/* The staging area holds the bytes of resumable uploads, which outlive a request but are not yet
 * stored files. A listing of the store leaves the area out.
 *
 * On disk an upload is one growing file, and storing it makes a hard link. In a bucket, where any
 * node must be able to go on with it, it is a series of objects, which the bucket itself joins. */
#pragma once

#include "blob/storage_key.h"
#include "config/settings.h"

#define STAGING_AREA RESERVED_FOLDER "/resumable"

/* A complete upload in the staging area. */
struct staged_file {
    const char *id;
    /* In a bucket, the keys of its objects in order. All but the last have `piece_size` bytes. */
    struct strings pieces;
    int64_t piece_size;
};

/* The key of the upload's file on disk, which is also the start of its keys in a bucket. */
const char *staging_key(struct arena *arena, const char *id);

/* The next three functions are for a store on disk. This one creates the upload's empty file. */
const struct error *staging_create(struct arena *arena, const struct settings *settings,
                                   const char *id) MUST_CHECK;

/* Opens the file, which must have at least `size` bytes, for writing. It is closed with the
 * arena. */
const struct error *staging_open(struct arena *arena, const struct settings *settings,
                                 const char *id, int64_t size, int *descriptor) MUST_CHECK;

/* Writes at an offset, unless that would eat into the disk reserve. It does not sync. */
const struct error *staging_write(struct arena *arena, const struct settings *settings,
                                  int descriptor, int64_t offset, struct text bytes) MUST_CHECK;
