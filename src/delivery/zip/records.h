/* The records of the ZIP format, as PKWARE's APPNOTE.TXT defines them. Private to this folder. */
#pragma once

#include "delivery/zip/zip.h"

/* A file at its place in an archive. */
struct zip_entry {
    const struct zip_file *file;
    struct text name;
    int64_t offset; /* of its local header */
};

/* Appends the header that precedes a file's bytes. */
void zip_write_local_header(struct buffer *out, const struct zip_entry *entry);

/* Appends a file's header in the central directory. */
void zip_write_central_header(struct buffer *out, const struct zip_entry *entry);

/* Appends the records that end an archive to its central directory, which starts at `offset`. */
void zip_write_end(struct buffer *directory, int64_t offset, int64_t entry_count);
