#include "backup/bundle.h"

#include "base/clock.h"
#include "base/crypto.h"
#include "base/files.h"
#include "base/memory.h"
#include "base/text/buffer.h"
#include "base/text/encoding.h"

#include <archive.h>
#include <archive_entry.h>
#include <fcntl.h>
#include <sys/stat.h>

#define FORMAT_PREFIX "postern-backup-"
#define FORMAT FORMAT_PREFIX "1"
#define SUMS "SHA256SUMS"

enum {
    BLOCK_SIZE = 256 * KIB
};

struct bundle_writer {
    struct arena *arena;
    struct archive *tar;
    struct buffer sums;
    /* The remaining members describe the current entry. */
    struct arena *scratch;
    struct hasher *hasher;
    const char *name;
    int64_t size;
    int64_t written;
    bool has_header;
};

struct bundle_reader {
    struct arena *arena;
    const char *path;
    struct archive *tar;
    struct progress_bar progress;
    struct hasher *sums;   /* hashes the lines that SHA256SUMS should have */
    struct hasher *hasher; /* hashes the current entry */
    bool has_format;
    bool has_sums;
    char block[BLOCK_SIZE];
};

static struct text sum_line(struct arena *arena, const struct digest *digest, const char *name)
{
    return text_of(arena_format(arena, "%s  %s\n", hex_encode(arena, digest_text(digest)), name));
}

static const struct error *cannot_write(const struct bundle_writer *writer)
{
    return error_fault(writer->arena, ERROR_INTERNAL, "cannot write the backup: %s",
                       strerror(archive_errno(writer->tar)));
}

static void release_writer(void *context)
{
    struct bundle_writer *writer = context;
    /* Mark the archive as failed, or libarchive would pad an unfinished entry to its full size. */
    archive_write_fail(writer->tar);
    archive_write_close(writer->tar);
    archive_write_free(writer->tar);
    arena_free(writer->scratch);
}

/* GNU's format stores names as they are, whatever the locale. */
const struct error *bundle_create(struct arena *arena, int descriptor,
                                  struct bundle_writer **created)
{
    struct bundle_writer *writer = ARENA_NEW(arena, struct bundle_writer);
    writer->arena = arena;
    writer->tar = memory_require(archive_write_new());
    writer->sums = buffer_new(arena, SIZE_MAX / 2);
    arena_defer(arena, release_writer, writer);
    *created = writer;
    archive_write_set_format_gnutar(writer->tar);
    archive_write_set_bytes_per_block(writer->tar, 0);
    if (archive_write_open_fd(writer->tar, descriptor) != ARCHIVE_OK) {
        return cannot_write(writer);
    }
    return bundle_add(writer, FORMAT, TEXT(""));
}

static const struct error *write_header(struct bundle_writer *writer)
{
    if (writer->has_header) {
        return NULL;
    }
    writer->has_header = true;
    struct archive_entry *entry = memory_require(archive_entry_new());
    archive_entry_set_pathname(entry, writer->name);
    archive_entry_set_mode(entry, AE_IFREG | S_IRUSR | S_IWUSR);
    archive_entry_set_size(entry, writer->size);
    archive_entry_set_mtime(entry, clock_now() / SECOND, 0);
    int outcome = archive_write_header(writer->tar, entry);
    archive_entry_free(entry);
    return outcome == ARCHIVE_OK ? NULL : cannot_write(writer);
}

static const struct error *changed_while_read(const struct bundle_writer *writer)
{
    return error_fault(writer->arena, ERROR_INTERNAL, "%s changed while it was read", writer->name);
}

static const struct error *write_piece(void *context, struct text piece)
{
    struct bundle_writer *writer = context;
    writer->written += (int64_t)piece.length;
    if (writer->written > writer->size) {
        return changed_while_read(writer);
    }
    TRY(write_header(writer));
    hasher_add(writer->hasher, piece);
    return archive_write_data(writer->tar, piece.bytes, piece.length) == (la_ssize_t)piece.length
               ? NULL
               : cannot_write(writer);
}

struct sink bundle_begin(struct bundle_writer *writer, const char *name, int64_t size)
{
    arena_free(writer->scratch);
    writer->scratch = arena_new();
    writer->hasher = hasher_new(writer->scratch);
    writer->name = arena_copy(writer->scratch, name);
    writer->size = size;
    writer->written = 0;
    writer->has_header = false;
    return (struct sink){write_piece, writer};
}

const struct error *bundle_end(struct bundle_writer *writer, struct digest *digest)
{
    if (writer->written != writer->size) {
        return changed_while_read(writer);
    }
    TRY(write_header(writer));
    *digest = hasher_finish(writer->hasher);
    buffer_add(&writer->sums, sum_line(writer->scratch, digest, writer->name));
    return NULL;
}

const struct error *bundle_add(struct bundle_writer *writer, const char *name, struct text bytes)
{
    struct sink sink = bundle_begin(writer, name, (int64_t)bytes.length);
    TRY(sink.take(sink.context, bytes));
    return bundle_end(writer, &(struct digest){0});
}

const struct error *bundle_finish(struct bundle_writer *writer)
{
    TRY(bundle_add(writer, SUMS, buffer_text(&writer->sums)));
    return archive_write_close(writer->tar) == ARCHIVE_OK ? NULL : cannot_write(writer);
}

static const struct error *refuse(const struct bundle_reader *reader, const char *why)
{
    return error_new(reader->arena, ERROR_CONFLICT, "bad_backup", "%s %s", reader->path, why);
}

static const struct error *unreadable(const struct bundle_reader *reader)
{
    if (!reader->has_format) {
        return refuse(reader, "is damaged, or is no backup of Postern");
    }
    return refuse(reader, arena_format(reader->arena, "is damaged or cut short: %s",
                                       text_of(archive_error_string(reader->tar)).bytes));
}

/* Progress is measured by the offset in the backup file, since its size includes headers and may be
 * compressed. */
static void show_progress(struct bundle_reader *reader, int64_t offset)
{
    if (offset > reader->progress.done) {
        progress_advance(&reader->progress, offset - reader->progress.done);
    }
}

const struct error *bundle_read(struct bundle_reader *reader, struct sink sink)
{
    for (;;) {
        la_ssize_t length = archive_read_data(reader->tar, reader->block, sizeof reader->block);
        if (length <= 0) {
            return length == 0 ? NULL : unreadable(reader);
        }
        struct text piece = {reader->block, (size_t)length};
        hasher_add(reader->hasher, piece);
        show_progress(reader, archive_filter_bytes(reader->tar, -1));
        if (sink.take != NULL) {
            TRY(sink.take(sink.context, piece));
        }
    }
}

static const struct error *read_entry(struct bundle_reader *reader, struct arena *scratch,
                                      const char *name, struct bundle_visitor visitor)
{
    if (!reader->has_format && !string_equals(name, FORMAT)) {
        return text_starts_with(text_of(name), FORMAT_PREFIX)
                   ? refuse(reader, "is in a newer format than this program knows; upgrade Postern")
                   : unreadable(reader);
    }
    if (reader->has_sums) {
        return refuse(reader, "is damaged: it goes on after its checksums");
    }
    reader->has_format = true;
    reader->has_sums = string_equals(name, SUMS);
    reader->hasher = hasher_new(scratch);
    TRY(visitor.visit(visitor.context, scratch, reader, name));
    TRY(bundle_read(reader, (struct sink){0}));
    struct digest digest = hasher_finish(reader->hasher);
    if (!reader->has_sums) {
        hasher_add(reader->sums, sum_line(scratch, &digest, name));
        return NULL;
    }
    struct digest expected = hasher_finish(reader->sums);
    return text_equals(digest_text(&digest), digest_text(&expected))
               ? NULL
               : refuse(reader, "is damaged: its contents do not match its " SUMS);
}

static const struct error *read_entries(struct bundle_reader *reader, struct bundle_visitor visitor)
{
    struct archive_entry *entry = NULL;
    int outcome = archive_read_next_header(reader->tar, &entry);
    for (; outcome == ARCHIVE_OK; outcome = archive_read_next_header(reader->tar, &entry)) {
        struct arena *scratch = arena_new();
        const char *name = text_copy(scratch, text_of(archive_entry_pathname(entry)));
        const struct error *error = read_entry(reader, scratch, name, visitor);
        if (error != NULL) {
            error = error_fault(reader->arena, ERROR_INTERNAL, "%s", error_explain(error));
        }
        arena_free(scratch);
        TRY(error);
    }
    if (outcome != ARCHIVE_EOF || !reader->has_format) {
        return unreadable(reader);
    }
    show_progress(reader, reader->progress.total);
    return reader->has_sums ? NULL : refuse(reader, "is damaged or cut short: it has no " SUMS);
}

/* A backup that has since been compressed with gzip or zstd is read directly. */
const struct error *bundle_walk(struct arena *arena, const char *path,
                                struct bundle_visitor visitor)
{
    struct stat status;
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0 || fstat(descriptor, &status) != 0) {
        return error_from_errno(arena, "cannot open %s", path);
    }
    file_close_with(arena, descriptor);
    struct bundle_reader *reader = ARENA_NEW(arena, struct bundle_reader);
    reader->arena = arena;
    reader->path = path;
    if (!S_ISREG(status.st_mode)) {
        return refuse(reader, "must be a file, since it is read twice");
    }
    reader->tar = memory_require(archive_read_new());
    reader->sums = hasher_new(arena);
    reader->progress = progress_start(visitor.label, status.st_size);
    archive_read_support_format_tar(reader->tar);
    archive_read_support_filter_gzip(reader->tar);
    archive_read_support_filter_zstd(reader->tar);
    const struct error *error =
        archive_read_open_fd(reader->tar, descriptor, BLOCK_SIZE) == ARCHIVE_OK
            ? read_entries(reader, visitor)
            : unreadable(reader);
    progress_finish(&reader->progress);
    archive_read_free(reader->tar);
    return error;
}
