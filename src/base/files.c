#include "base/files.h"

#include "base/text/units.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <linux/magic.h>
#include <linux/openat2.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

static void close_descriptor(void *descriptor)
{
    close(*(int *)descriptor);
}

void file_close_with(struct arena *arena, int descriptor)
{
    int *kept = ARENA_NEW(arena, int);
    *kept = descriptor;
    arena_defer(arena, close_descriptor, kept);
}

int file_open_cached(const char *path, int flags)
{
    struct open_how how = {.flags = (unsigned)flags, .resolve = RESOLVE_CACHED};
    return (int)syscall(SYS_openat2, AT_FDCWD, path, &how, sizeof how);
}

static bool is_byte_cached(int descriptor, int64_t offset)
{
    char byte = 0;
    return preadv2(descriptor, &(struct iovec){&byte, 1}, 1, offset, RWF_NOWAIT) >= 0;
}

bool file_is_cached(int descriptor, int64_t offset, int64_t length)
{
    if (is_byte_cached(descriptor, offset) && is_byte_cached(descriptor, offset + length - 1)) {
        return true;
    }
    struct statfs system;
    return errno == EOPNOTSUPP && fstatfs(descriptor, &system) == 0 && system.f_type == TMPFS_MAGIC;
}

/* Reading one byte waits for the whole request to the disk that it is part of. */
bool file_read_into_cache(int descriptor, int64_t offset, int64_t length)
{
    const int64_t stride = 64 * KIB;
    char byte = 0;
    posix_fadvise(descriptor, offset, 2 * length, POSIX_FADV_WILLNEED);
    for (int64_t done = 0; done < length; done += stride) {
        if (pread(descriptor, &byte, 1, offset + MINIMUM(done + stride, length) - 1) < 0) {
            return false;
        }
    }
    return true;
}

int64_t file_read_fully(int descriptor, char *bytes, size_t size)
{
    size_t length = 0;
    while (length < size) {
        ssize_t count = read(descriptor, bytes + length, size - length);
        if (count == 0) {
            break;
        }
        if (count < 0 && errno != EINTR) {
            return -1;
        }
        length += (size_t)MAXIMUM(count, 0);
    }
    return (int64_t)length;
}

bool file_write_fully(int descriptor, struct text bytes)
{
    while (bytes.length > 0) {
        ssize_t count = write(descriptor, bytes.bytes, bytes.length);
        if (count < 0 && errno != EINTR) {
            return false;
        }
        bytes = text_skip(bytes, (size_t)MAXIMUM(count, 0));
    }
    return true;
}

void file_write_behind(int descriptor, int64_t offset, int64_t length)
{
    const int64_t chunk_size = 8 * MIB;
    int64_t chunk = offset / chunk_size;
    if ((offset + length) / chunk_size > chunk) {
        sync_file_range(descriptor, chunk * chunk_size, chunk_size, SYNC_FILE_RANGE_WRITE);
    }
}

const struct error *file_read(struct arena *arena, const char *path, size_t limit,
                              struct text *contents)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0 && errno == ENOENT) {
        return error_new(arena, ERROR_NOT_FOUND, "not_found", "there is no file %s", path);
    }
    if (descriptor < 0) {
        return error_from_errno(arena, "cannot open %s", path);
    }
    char *bytes = arena_reserve(arena, limit + 1);
    int64_t length = file_read_fully(descriptor, bytes, limit + 1);
    const struct error *error = length < 0 ? error_from_errno(arena, "cannot read %s", path) : NULL;
    close(descriptor);
    TRY(error);
    if ((size_t)length > limit) {
        return error_new(arena, ERROR_TOO_LARGE, "too_large", "%s is larger than %s", path,
                         size_describe(arena, (int64_t)limit));
    }
    bytes[length] = '\0';
    *contents = (struct text){bytes, (size_t)length};
    return NULL;
}

const struct error *file_create_once(struct arena *arena, const char *path, struct text contents)
{
    char *temporary = arena_format(arena, "%s.XXXXXX", path);
    int descriptor = mkostemp(temporary, O_CLOEXEC);
    if (descriptor < 0) {
        return error_from_errno(arena, "cannot create %s", path);
    }
    /* Unlike rename(), link() never replaces a file. */
    bool exists = file_write_fully(descriptor, contents) && fsync(descriptor) == 0 &&
                  (link(temporary, path) == 0 || errno == EEXIST);
    const struct error *error = exists ? NULL : error_from_errno(arena, "cannot write %s", path);
    close(descriptor);
    unlink(temporary);
    TRY(error);
    return folder_sync(arena, path_parent(arena, path));
}

const struct error *folder_create(struct arena *arena, const char *path)
{
    struct stat status;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) {
        return NULL;
    }
    const char *parent = path_parent(arena, path);
    if (!string_equals(parent, path)) {
        TRY(folder_create(arena, parent));
    }
    if (mkdir(path, S_IRWXU) != 0 && errno != EEXIST) {
        return error_from_errno(arena, "cannot create the folder %s", path);
    }
    if (stat(path, &status) != 0 || !S_ISDIR(status.st_mode)) {
        struct error *error = error_new(arena, ERROR_CONFLICT, "not_a_folder",
                                        "A file already has the name of this folder");
        error->cause = arena_format(arena, "%s is not a folder", path);
        return error;
    }
    return folder_sync(arena, parent);
}

static void remove_scratch(void *path)
{
    folder_empty(path);
    rmdir(path);
}

const struct error *folder_create_scratch(struct arena *arena, const char *prefix,
                                          const char **path)
{
    char *created = arena_format(arena, "%s-XXXXXX", prefix);
    if (mkdtemp(created) == NULL) {
        return error_from_errno(arena, "cannot write in %s", path_parent(arena, prefix));
    }
    arena_defer(arena, remove_scratch, created);
    *path = created;
    return NULL;
}

const struct error *folder_sync(struct arena *arena, const char *path)
{
    int descriptor = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor < 0) {
        return error_from_errno(arena, "cannot open the folder %s", path);
    }
    const struct error *error =
        fsync(descriptor) == 0 ? NULL : error_from_errno(arena, "cannot sync the folder %s", path);
    close(descriptor);
    return error;
}

const char *path_parent(struct arena *arena, const char *path)
{
    return dirname(arena_copy(arena, path));
}

void folder_empty(const char *path)
{
    DIR *folder = opendir(path);
    if (folder == NULL) {
        return;
    }
    for (const struct dirent *entry = readdir(folder); entry != NULL; entry = readdir(folder)) {
        unlinkat(dirfd(folder), entry->d_name, 0);
    }
    closedir(folder);
}
