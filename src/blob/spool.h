/* A spool is the temporary file of an upload. It is written to local disk and hashed as it arrives,
 * because its storage key may depend on fields that follow it. It is deleted unless it is
 * stored. */
#pragma once

#include "base/text/utf8_check.h"
#include "blob/staging.h"
#include "config/settings.h"
#include "net/fetch.h"

/* The folder for spools, relative to the folder of stored files. */
#define SPOOL_AREA RESERVED_FOLDER "/incoming"

/* The path prefix of the site's marker file, relative to the folder of stored files. The marker
 * does not count as a stored file. */
#define FILES_MARKER_PREFIX RESERVED_FOLDER "/site-"

/* This many leading bytes are enough to detect a file's type. */
enum {
    SPOOL_HEAD_SIZE = 16 * KIB
};

struct spool {
    const char *path; /* NULL once the file has been moved or discarded */
    int descriptor;
    int64_t size;
    struct text head;       /* the first bytes */
    const char *sha256;     /* set by spool_finish() */
    struct utf8_check utf8; /* of all the bytes, for the charset of a text */
    /* Set for a resumable upload, which has no path or descriptor, and which neither storing nor
     * discarding the spool removes. */
    const struct staged_file *staged;
    struct arena *arena;
    struct hasher *hasher;
    char *head_bytes;
};

/* Returns an error if the disk that spools are written to lacks room for `size` more bytes. */
const struct error *spool_check_room(struct arena *arena, const struct settings *settings,
                                     int64_t size) MUST_CHECK;

/* Starts an empty spool, which is discarded with the arena at the latest. */
const struct error *spool_open(struct arena *arena, const struct settings *settings,
                               struct spool **opened) MUST_CHECK;

/* Appends to the file. */
const struct error *spool_write(struct spool *spool, struct text bytes) MUST_CHECK;

/* A sink that appends to the file. */
struct sink spool_sink(struct spool *spool);

/* Marks the file as complete. */
void spool_finish(struct spool *spool);

/* Deletes the file now. May be called twice. */
void spool_discard(struct spool *spool);

/* Deletes the spools that killed processes have left, and none that is in use. */
const struct error *spool_sweep(struct arena *arena, const struct settings *settings) MUST_CHECK;
