#include "features/alerts/country_file.h"

#include "base/files.h"

#include <errno.h>
#include <fcntl.h>
#include <maxminddb.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_FILE_SIZE (512 * MIB)

struct country_file {
    MMDB_s database;
};

static const struct error *cannot_read(struct arena *arena, const char *path, const char *why)
{
    return error_new(arena, ERROR_INVALID, "bad_setting", "geoip_database: cannot read %s: %s",
                     path, why);
}

/* libmaxminddb can only map a file, and reading a mapping whose file has been truncated kills the
 * process with SIGBUS. So the library is given a private copy in memory. */
static const struct error *copy_to_memory(struct arena *arena, const char *path, int source,
                                          int *copy)
{
    struct stat status;
    if (fstat(source, &status) != 0) {
        return cannot_read(arena, path, strerror(errno));
    }
    if (!S_ISREG(status.st_mode) || status.st_size == 0 || status.st_size > MAX_FILE_SIZE) {
        return cannot_read(arena, path, "it is empty, over 512 MiB, or not a regular file");
    }
    *copy = memfd_create("countries", MFD_CLOEXEC);
    if (*copy < 0) {
        return cannot_read(arena, path, strerror(errno));
    }
    file_close_with(arena, *copy);
    for (off_t offset = 0; offset < status.st_size;) {
        ssize_t copied = sendfile(*copy, source, &offset, (size_t)(status.st_size - offset));
        if (copied <= 0) {
            return cannot_read(arena, path, copied < 0 ? strerror(errno) : "it is being rewritten");
        }
    }
    return NULL;
}

static int read_code(MMDB_entry_s *entry, struct text *code)
{
    MMDB_entry_data_s value;
    int status = MMDB_get_value(entry, &value, "country", "iso_code", NULL);
    if (status == MMDB_SUCCESS && value.has_data && value.type == MMDB_DATA_TYPE_UTF8_STRING) {
        *code = (struct text){value.utf8_string, value.data_size};
    }
    return status == MMDB_LOOKUP_PATH_DOES_NOT_MATCH_DATA_ERROR ? MMDB_SUCCESS : status;
}

static int check_record(uint8_t type, MMDB_entry_s *entry)
{
    if (type == MMDB_RECORD_TYPE_INVALID) {
        return MMDB_CORRUPT_SEARCH_TREE_ERROR;
    }
    return type == MMDB_RECORD_TYPE_DATA ? read_code(entry, &(struct text){0}) : MMDB_SUCCESS;
}

/* Checks every node, because MMDB_open() reads only the metadata at the end of the file, and the
 * format has no checksum. */
static int check_tree(const MMDB_s *database)
{
    int status = MMDB_SUCCESS;
    for (uint32_t index = 0; status == MMDB_SUCCESS && index < database->metadata.node_count;
         index++) {
        MMDB_search_node_s node;
        status = MMDB_read_node(database, index, &node);
        if (status == MMDB_SUCCESS) {
            status = check_record(node.left_record_type, &node.left_record_entry);
        }
        if (status == MMDB_SUCCESS) {
            status = check_record(node.right_record_type, &node.right_record_entry);
        }
    }
    return status;
}

static void close_database(void *database)
{
    MMDB_close(database);
}

const struct error *country_file_load(struct arena *arena, const char *path,
                                      const struct country_file **file)
{
    /* Without O_NONBLOCK, opening a named pipe would wait for ever. */
    int source = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (source < 0) {
        return cannot_read(arena, path, strerror(errno));
    }
    int copy = -1;
    const struct error *error = copy_to_memory(arena, path, source, &copy);
    close(source);
    TRY(error);
    struct country_file *loaded = ARENA_NEW(arena, struct country_file);
    int status =
        MMDB_open(arena_format(arena, "/proc/self/fd/%d", copy), MMDB_MODE_MMAP, &loaded->database);
    if (status == MMDB_FILE_OPEN_ERROR) {
        return cannot_read(arena, path, "its copy cannot be opened through /proc/self/fd");
    }
    if (status == MMDB_SUCCESS) {
        arena_defer(arena, close_database, &loaded->database);
        status = check_tree(&loaded->database);
    }
    if (status != MMDB_SUCCESS) {
        return cannot_read(arena, path, MMDB_strerror(status));
    }
    *file = loaded;
    return NULL;
}

struct text country_file_find(const struct country_file *file, const char *address)
{
    int parse_status = 0;
    int status = 0;
    struct text code = TEXT("");
    MMDB_lookup_result_s found =
        MMDB_lookup_string(&file->database, address, &parse_status, &status);
    if (parse_status == 0 && status == MMDB_SUCCESS && found.found_entry) {
        read_code(&found.entry, &code);
    }
    return code;
}
