#include "blob/staging.h"

#include "base/files.h"
#include "blob/store.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

const char *staging_key(struct arena *arena, const char *id)
{
    return arena_format(arena, STAGING_AREA "/%s", id);
}

static const char *path_of(struct arena *arena, const struct settings *settings, const char *id)
{
    return arena_format(arena, "%s/files/%s", settings->data, staging_key(arena, id));
}

const struct error *staging_create(struct arena *arena, const struct settings *settings,
                                   const char *id)
{
    const char *path = path_of(arena, settings, id);
    const char *folder = path_parent(arena, path);
    TRY(folder_create(arena, folder));
    int descriptor = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (descriptor < 0) {
        return error_from_errno(arena, "cannot create %s", path);
    }
    close(descriptor);
    return folder_sync(arena, folder);
}

const struct error *staging_open(struct arena *arena, const struct settings *settings,
                                 const char *id, int64_t size, int *descriptor)
{
    const char *path = path_of(arena, settings, id);
    *descriptor = open(path, O_WRONLY | O_NOFOLLOW | O_CLOEXEC);
    if (*descriptor < 0) {
        return errno == ENOENT ? blobs_missing(arena, staging_key(arena, id))
                               : error_from_errno(arena, "cannot open %s", path);
    }
    file_close_with(arena, *descriptor);
    struct stat status;
    if (fstat(*descriptor, &status) != 0) {
        return error_from_errno(arena, "cannot read %s", path);
    }
    return status.st_size < size ? blobs_missing(arena, staging_key(arena, id)) : NULL;
}

const struct error *staging_write(struct arena *arena, const struct settings *settings,
                                  int descriptor, int64_t offset, struct text bytes)
{
    TRY(spool_check_room(arena, settings, (int64_t)bytes.length));
    if (lseek(descriptor, offset, SEEK_SET) < 0 || !file_write_fully(descriptor, bytes)) {
        return error_from_errno(arena, "cannot write to a file in " STAGING_AREA);
    }
    file_write_behind(descriptor, offset, (int64_t)bytes.length);
    return NULL;
}
