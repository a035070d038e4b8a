#include "features/packages/archive/archive.h"

#include "base/crypto.h"
#include "base/hash_table.h"
#include "base/memory.h"
#include "base/text/unicode.h"
#include "base/text/units.h"
#include "features/packages/archive/inflater.h"

#include <archive.h>
#include <archive_entry.h>
#include <locale.h>
#include <pthread.h>
#include <stdlib.h>

#define INVALID_PACKAGE(inspection, ...) \
    error_new((inspection)->arena, ERROR_INVALID, "invalid_package", __VA_ARGS__)

enum {
    MAX_ENTRIES = 65536,
    MAX_PATH_LENGTH = 4096,
    MAX_SHOWN_PATH_LENGTH = 200,
    MAX_TEXT_SIZE = 128 * KIB,
    /* Room for the headers and padding of an entry with a long name. */
    ENTRY_OVERHEAD = 2 * KIB,
    /* Room for the zeros with which a tool pads the end of the archive. */
    END_OVERHEAD = 64 * KIB,
    /* Paths and headers cost far more per byte than file contents do, and libarchive reads an
     * access control list in a header in quadratic time. The typical header size includes a block
     * for a long name or for pax attributes. */
    MAX_PATHS_SIZE = 8 * MIB,
    MAX_HEADER_SIZE = 16 * KIB,
    TYPICAL_HEADER_SIZE = 3 * 512,
    MAX_HEADERS_EXCESS = 2 * MIB,
};

struct seen_path {
    struct hash_node node;
    struct digest digest;
    bool is_file;
    bool has_entry; /* a folder may be known only from the paths in it */
};

struct inspection {
    struct arena *arena;
    int64_t max_unpacked;
    struct archive *archive;
    struct inflater *inflater;
    struct hash_table paths;
    int64_t path_count;
    int64_t entries;
    int64_t unpacked;
    int64_t paths_size;
    int64_t headers_excess; /* total bytes of headers beyond TYPICAL_HEADER_SIZE */
    int64_t header_limit;   /* the offset that the header being read must not pass, or 0 */
    bool has_long_header;
    const struct error *(*visit)(void *context, const struct archive_file *file);
    void *context;
};

/* What archive_inspect() keeps of the files. */
struct findings {
    struct text pubspec;
    struct archive_contents *contents;
};

static const struct error *damaged(const struct inspection *inspection)
{
    const char *cause = inflater_failure(inspection->inflater);
    cause = cause != NULL ? cause : archive_error_string(inspection->archive);
    return INVALID_PACKAGE(inspection, "The upload is not a whole .tar.gz archive: %s",
                           unicode_repair(inspection->arena,
                                          text_of(cause != NULL ? cause : "it is damaged"),
                                          MAX_SHOWN_PATH_LENGTH));
}

static const struct error *too_large(const struct inspection *inspection)
{
    return INVALID_PACKAGE(
        inspection, "The archive unpacks to more than %s; leave large files out with .pubignore",
        size_describe(inspection->arena, inspection->max_unpacked));
}

static const struct error *headers_too_large(const struct inspection *inspection)
{
    return INVALID_PACKAGE(inspection,
                           "The archive's paths and extended attributes take too much room; "
                           "shorten the paths, and pack it without attributes");
}

static la_ssize_t read_block(struct archive *tar, void *context, const void **block)
{
    (void)tar;
    struct inspection *inspection = context;
    if (inspection->header_limit != 0 &&
        inflater_size(inspection->inflater) > inspection->header_limit) {
        inspection->has_long_header = true;
        return ARCHIVE_FATAL;
    }
    struct text bytes;
    if (!inflater_read(inspection->inflater, &bytes)) {
        return ARCHIVE_FATAL;
    }
    *block = bytes.bytes;
    return (la_ssize_t)bytes.length;
}

/* Returns the path without empty and "." segments, or NULL if it could leave the package's folder
 * on any operating system. */
static const char *normalise(struct arena *arena, struct text path)
{
    if (text_starts_with(path, "/") || text_starts_with(path, "\\") ||
        strings_have(strings_split(arena, path, "/\\"), "..")) {
        return NULL;
    }
    struct strings kept = {0};
    while (path.length > 0) {
        struct text segment = text_cut(&path, '/');
        if (segment.length > 0 && !text_is(segment, ".")) {
            strings_add(arena, &kept, text_copy(arena, segment));
        }
    }
    const char *joined = strings_join(arena, kept, "/");
    return ascii_is_letter(joined[0]) && joined[1] == ':' ? NULL : joined;
}

/* Finds the record of `path`, or makes a blank one. Returns whether it was there. */
static bool find_or_add_path(struct inspection *inspection, const char *path,
                             struct seen_path **seen)
{
    struct digest digest = crypto_sha256(text_of(path));
    uint64_t hash = hash_text((uintptr_t)inspection, digest_text(&digest));
    *seen = (struct seen_path *)hash_table_find(&inspection->paths, hash, digest_text(&digest));
    if (*seen != NULL) {
        return true;
    }
    *seen = ARENA_NEW(inspection->arena, struct seen_path);
    (*seen)->digest = digest;
    (*seen)->node.key = digest_text(&(*seen)->digest);
    (*seen)->node.hash = hash;
    hash_table_add(&inspection->paths, &(*seen)->node);
    inspection->path_count++;
    return false;
}

/* Records a path, and returns false if it collides with an earlier one. Names that differ only in
 * case, Unicode composition or kind of slash are one file on many file systems. Nor can a name
 * belong to both a file and a folder. */
static bool is_new_path(struct inspection *inspection, struct arena *scratch, const char *path,
                        bool is_file)
{
    char *key = text_copy(scratch,
                          text_of(unicode_lower(scratch, text_of(unicode_compose(scratch, path)))));
    for (char *slash = strchr(key, '\\'); slash != NULL; slash = strchr(slash, '\\')) {
        *slash = '/';
    }
    struct seen_path *seen = NULL;
    bool is_known = find_or_add_path(inspection, key, &seen);
    if (seen->has_entry || (is_file && (is_known || *key == '\0'))) {
        return false;
    }
    seen->has_entry = true;
    seen->is_file = is_file;
    while (!is_known && strchr(key, '/') != NULL) {
        *strrchr(key, '/') = '\0';
        is_known = find_or_add_path(inspection, key, &seen);
        if (seen->is_file) {
            return false;
        }
    }
    return true;
}

static const struct error *read_start(const struct archive_file *file, struct arena *arena,
                                      int64_t limit, struct text *text)
{
    size_t wanted = (size_t)MINIMUM(file->size, limit);
    char *bytes = arena_allocate(arena, wanted + 1);
    *text = (struct text){bytes, wanted};
    return archive_read_data(file->inspection->archive, bytes, wanted) == (la_ssize_t)wanted
               ? NULL
               : damaged(file->inspection);
}

const struct error *archive_file_read(const struct archive_file *file, struct text *bytes)
{
    return read_start(file, file->arena, file->size, bytes);
}

const struct error *archive_file_read_text(const struct archive_file *file, const char **text)
{
    struct text saved;
    struct text decoded;
    TRY(read_start(file, file->arena, MAX_TEXT_SIZE, &saved));
    *text = unicode_repair(file->inspection->arena,
                           unicode_decode_file(file->arena, saved, &decoded) ? decoded : saved,
                           MAX_TEXT_SIZE);
    return NULL;
}

static const struct error *read_if_wanted(void *context, const struct archive_file *file)
{
    struct findings *findings = context;
    if (string_equals(file->path, "pubspec.yaml")) {
        return file->size > MAX_TEXT_SIZE
                   ? INVALID_PACKAGE(file->inspection, "pubspec.yaml is larger than 128 KiB")
                   : read_start(file, file->inspection->arena, MAX_TEXT_SIZE, &findings->pubspec);
    }
    if (text_is_caseless(text_of(file->path), "README.md")) {
        return archive_file_read_text(file, &findings->contents->readme);
    }
    return text_is_caseless(text_of(file->path), "CHANGELOG.md")
               ? archive_file_read_text(file, &findings->contents->changelog)
               : NULL;
}

static const struct error *check_size(struct inspection *inspection, struct archive_entry *entry)
{
    int64_t limit = inspection->max_unpacked;
    if (++inspection->entries > MAX_ENTRIES || inspection->path_count > MAX_ENTRIES) {
        return INVALID_PACKAGE(
            inspection, "The archive has more than %d entries; leave some out with .pubignore",
            MAX_ENTRIES);
    }
    /* Headers count towards the unpacked size where they exceed ENTRY_OVERHEAD. */
    int64_t size = archive_entry_size(entry);
    if (size < 0 || size > limit - inspection->unpacked ||
        archive_filter_bytes(inspection->archive, 0) >
            limit + inspection->entries * ENTRY_OVERHEAD) {
        return too_large(inspection);
    }
    inspection->unpacked += size;
    return NULL;
}

static const struct error *check_entry(struct inspection *inspection, struct arena *scratch,
                                       struct archive_entry *entry)
{
    TRY(check_size(inspection, entry));
    struct text name =
        text_of(archive_entry_pathname(entry) != NULL ? archive_entry_pathname(entry)
                                                      : archive_entry_pathname_utf8(entry));
    const char *shown = unicode_repair(scratch, name, MAX_SHOWN_PATH_LENGTH);
    if (name.length > MAX_PATH_LENGTH || !unicode_is_valid(name)) {
        return INVALID_PACKAGE(inspection, "The path %s is too long, or is not UTF-8", shown);
    }
    inspection->paths_size += (int64_t)name.length;
    if (inspection->paths_size > MAX_PATHS_SIZE) {
        return headers_too_large(inspection);
    }
    const char *path = normalise(scratch, name);
    if (path == NULL) {
        return INVALID_PACKAGE(inspection, "The path %s leaves the package's folder", shown);
    }
    bool is_folder = archive_entry_filetype(entry) == AE_IFDIR;
    if (archive_entry_hardlink(entry) != NULL || archive_entry_sparse_count(entry) > 0 ||
        (!is_folder && archive_entry_filetype(entry) != AE_IFREG)) {
        return INVALID_PACKAGE(
            inspection, "%s is a link or a special file; a package may hold only files and folders",
            shown);
    }
    if (!is_new_path(inspection, scratch, path, !is_folder)) {
        return INVALID_PACKAGE(
            inspection,
            "The path %s is in the archive twice, or differs from another only in letter "
            "case, or makes a folder of a file",
            shown);
    }
    struct archive_file file = {path, archive_entry_size(entry), scratch, inspection};
    return is_folder ? NULL : inspection->visit(inspection->context, &file);
}

/* Reads what follows the last entry, so that the inflater checks the stream's checksum. */
static const struct error *check_end(struct inspection *inspection)
{
    int64_t limit = inspection->max_unpacked + inspection->entries * ENTRY_OVERHEAD + END_OVERHEAD;
    struct text bytes;
    do {
        if (!inflater_read(inspection->inflater, &bytes)) {
            return damaged(inspection);
        }
        if (inflater_size(inspection->inflater) > limit) {
            return too_large(inspection);
        }
    } while (bytes.length > 0);
    return NULL;
}

/* Gives NULL for `*entry` after the last one. */
static const struct error *read_header(struct inspection *inspection, struct archive_entry **entry)
{
    int64_t start = archive_filter_bytes(inspection->archive, 0);
    inspection->header_limit = start + MAX_HEADER_SIZE;
    int outcome = archive_read_next_header(inspection->archive, entry);
    inspection->header_limit = 0;
    int64_t size = archive_filter_bytes(inspection->archive, 0) - start;
    inspection->headers_excess += MAXIMUM(size - TYPICAL_HEADER_SIZE, 0);
    if (inspection->has_long_header || size > MAX_HEADER_SIZE ||
        inspection->headers_excess > MAX_HEADERS_EXCESS) {
        return headers_too_large(inspection);
    }
    if (outcome == ARCHIVE_EOF) {
        *entry = NULL;
        return NULL;
    }
    /* libarchive warns of a name that it cannot convert, and returns the name unconverted. */
    return outcome == ARCHIVE_OK || outcome == ARCHIVE_WARN ? NULL : damaged(inspection);
}

static const struct error *walk(struct inspection *inspection)
{
    struct archive *archive = inspection->archive;
    archive_read_support_format_tar(archive);
    if (archive_read_open(archive, inspection, NULL, read_block, NULL) != ARCHIVE_OK) {
        return damaged(inspection);
    }
    for (;;) {
        struct archive_entry *entry = NULL;
        TRY(read_header(inspection, &entry));
        if (entry == NULL) {
            return check_end(inspection);
        }
        struct arena *scratch = arena_new();
        const struct error *error = check_entry(inspection, scratch, entry);
        arena_free(scratch);
        TRY(error);
        if (archive_read_data_skip(archive) != ARCHIVE_OK) {
            return damaged(inspection);
        }
    }
}

/* libarchive converts the names in pax headers to the thread's locale. In the C locale that fails
 * for each byte outside ASCII, at a microsecond apiece. So archives are read in this locale, which
 * is created once and kept. It is NULL if the system lacks it. */
/* NOLINTNEXTLINE(cppcoreguidelines-avoid-non-const-global-variables) */
static locale_t utf8_locale;

static void make_utf8_locale(void)
{
    utf8_locale = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    if (utf8_locale != NULL) {
        /* The C library loads a locale's converter at its first use, so trigger that here, once. */
        locale_t previous = uselocale(utf8_locale);
        (void)mblen("a", 1);
        uselocale(previous);
    }
}

static const struct error *walk_in_utf8(struct inspection *inspection)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_utf8_locale);
    /* If utf8_locale is NULL, uselocale() leaves the thread's locale as it is. */
    locale_t previous = uselocale(utf8_locale);
    const struct error *error = walk(inspection);
    uselocale(previous);
    return error;
}

static const struct error *walk_file(struct inspection *inspection, int descriptor)
{
    inspection->archive = memory_require(archive_read_new());
    inspection->inflater = inflater_new(inspection->arena, descriptor);
    const struct error *error = walk_in_utf8(inspection);
    archive_read_free(inspection->archive);
    hash_table_clear(&inspection->paths);
    return error;
}

const struct error *archive_inspect(struct arena *arena, int64_t max_unpacked, int descriptor,
                                    struct archive_contents *contents)
{
    *contents = (struct archive_contents){0};
    struct findings findings = {.contents = contents};
    struct inspection inspection = {.arena = arena,
                                    .max_unpacked = max_unpacked,
                                    .visit = read_if_wanted,
                                    .context = &findings};
    TRY(walk_file(&inspection, descriptor));
    if (findings.pubspec.bytes == NULL) {
        return INVALID_PACKAGE(&inspection,
                               "The archive has no pubspec.yaml at its top; pack the package's "
                               "contents, not its folder");
    }
    return pubspec_read(arena, findings.pubspec, &contents->pubspec);
}

const struct error *archive_visit(struct arena *arena, int descriptor,
                                  const struct error *(*visit)(void *context,
                                                               const struct archive_file *file),
                                  void *context)
{
    /* The archive was within the limit that applied when it was published, whatever it is today. */
    struct inspection inspection = {
        .arena = arena, .max_unpacked = TIB, .visit = visit, .context = context};
    return walk_file(&inspection, descriptor);
}
