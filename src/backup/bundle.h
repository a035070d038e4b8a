/* The file of a backup: a plain tar, so that it can be opened without Postern.
 *
 *     postern-backup-1    empty; names the format
 *     app_key, encryption_key    if they came from the data folder
 *     files/KEY           each stored file
 *     postern.db          the records, as SQLite, whichever database they came from
 *     SHA256SUMS          of all the above, in order, as sha256sum writes them
 */
#pragma once

#include "base/crypto.h"
#include "base/progress.h"
#include "net/fetch.h"

#define BUNDLE_FILES "files/"
#define BUNDLE_RECORDS "postern.db"

struct bundle_writer;
struct bundle_reader;

/* Creates a writer for `descriptor`. The writer is freed with the arena. */
const struct error *bundle_create(struct arena *arena, int descriptor,
                                  struct bundle_writer **created) MUST_CHECK;

/* Begins an entry, and returns the sink for its bytes. Nothing is written before the first byte, so
 * an entry whose source cannot be opened may simply be abandoned. */
struct sink bundle_begin(struct bundle_writer *writer, const char *name, int64_t size);

/* Ends the entry, and gives the hash of its bytes. */
const struct error *bundle_end(struct bundle_writer *writer, struct digest *digest) MUST_CHECK;

/* Adds an entry that is in memory. */
const struct error *bundle_add(struct bundle_writer *writer, const char *name,
                               struct text bytes) MUST_CHECK;

/* Adds SHA256SUMS, without which the bundle is refused as incomplete. */
const struct error *bundle_finish(struct bundle_writer *writer) MUST_CHECK;

/* `visit` is called with each entry's name, and an arena that lasts for the call. It may call
 * bundle_read(). */
struct bundle_visitor {
    const struct error *(*visit)(void *context, struct arena *arena, struct bundle_reader *reader,
                                 const char *name);
    void *context;
    const char *label; /* of the progress bar */
};

/* Visits all entries. The checksums come last, so the entries are known to be intact only when this
 * returns without an error. */
const struct error *bundle_walk(struct arena *arena, const char *path,
                                struct bundle_visitor visitor) MUST_CHECK;

/* Passes the current entry's bytes to `sink`. */
const struct error *bundle_read(struct bundle_reader *reader, struct sink sink) MUST_CHECK;
