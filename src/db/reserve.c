#include "db/reserve.h"

#include "base/files.h"
#include "base/text/units.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

enum {
    /* Enough to open the database and commit a batch of ordinary transactions. */
    STEP = 256 * KIB,
    /* A disk with less free space counts as full. This is well above STEP, so uploads stop before
     * the database needs the reserve. */
    MIN_FREE = MIB,
    /* The reserve takes at most the size of the disk divided by this number. */
    DISK_DIVISOR = 8,
    /* The size of the reserve divided by this number is kept for commands. */
    COMMAND_DIVISOR = 4,
};

struct space {
    int64_t total;
    int64_t free;
    bool lacks_inodes;
};

/* Some file systems report no sizes. They count as unlimited, and a write fails if they are
 * full. */
static struct space space_at(const char *path)
{
    struct statvfs disk;
    if (statvfs(path, &disk) != 0 || disk.f_blocks == 0) {
        return (struct space){.total = INT64_MAX, .free = INT64_MAX};
    }
    uint64_t max_blocks = INT64_MAX / MAXIMUM(disk.f_frsize, 1);
    return (struct space){
        .total = (int64_t)(MINIMUM(disk.f_blocks, max_blocks) * disk.f_frsize),
        .free = (int64_t)(MINIMUM(disk.f_bavail, max_blocks) * disk.f_frsize),
        .lacks_inodes = disk.f_files > 0 && disk.f_favail == 0,
    };
}

static int64_t size_of(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 ? status.st_size : 0;
}

static int64_t target_size(const struct settings *settings)
{
    int64_t share = space_at(settings->data).total / DISK_DIVISOR;
    return MINIMUM(settings->disk_reserve, share);
}

/* The lock keeps out other threads as well as other processes, and ends with the descriptor. */
static int open_locked(const char *path, int flags)
{
    int descriptor = open(path, flags | O_WRONLY | O_NOFOLLOW | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (descriptor >= 0) {
        flock(descriptor, LOCK_EX);
    }
    return descriptor;
}

const char *reserve_path(struct arena *arena, const char *data)
{
    return arena_format(arena, "%s/reserve", data);
}

int64_t reserve_for_commands(const struct settings *settings)
{
    return target_size(settings) / COMMAND_DIVISOR;
}

bool reserve_release_step(const char *path, int64_t floor)
{
    int64_t lacking = STEP - space_at(path).free;
    if (lacking <= 0) {
        return false;
    }
    int descriptor = open_locked(path, 0);
    if (descriptor < 0) {
        return true;
    }
    int64_t size = size_of(path);
    /* Some file systems hand out freed blocks only once the change is on disk. */
    if (size > floor && ftruncate(descriptor, MAXIMUM(size - lacking, floor)) == 0) {
        fsync(descriptor);
    }
    close(descriptor);
    return true;
}

/* Returns 0 or an errno. Growing leaves MIN_FREE on the disk. */
static int resize(int descriptor, const char *path, int64_t wanted)
{
    int64_t size = size_of(path);
    if (size > wanted) {
        return ftruncate(descriptor, wanted) == 0 ? 0 : errno;
    }
    int64_t spare = space_at(path).free - MIN_FREE;
    int64_t growth = MINIMUM(wanted - size, spare);
    return growth > 0 ? posix_fallocate(descriptor, size, growth) : 0;
}

static const struct error *disk_is_full(struct arena *arena, const char *path)
{
    return error_fault(arena, ERROR_STORAGE_FULL,
                       "the disk of %s is full; delete files or enlarge it", path);
}

const struct error *reserve_refill(struct arena *arena, const struct settings *settings)
{
    if (settings->database != NULL) {
        return NULL;
    }
    const char *path = reserve_path(arena, settings->data);
    int64_t wanted = target_size(settings);
    if (size_of(path) != wanted) {
        int descriptor = open_locked(path, O_CREAT);
        if (descriptor < 0) {
            return error_from_errno(arena, "cannot open %s", path);
        }
        int failure = resize(descriptor, path, wanted);
        close(descriptor);
        if (failure != 0) {
            errno = failure;
            return error_from_errno(arena, "cannot set aside room in %s", path);
        }
    }
    if (size_of(path) < wanted) {
        return disk_is_full(arena, settings->data);
    }
    return reserve_require_room(arena, settings->data, 0);
}

const struct error *reserve_check(struct arena *arena, const struct settings *settings)
{
    TRY(reserve_refill(arena, settings));
    if (settings->database != NULL || settings->disk_reserve == 0) {
        return NULL;
    }
    const char *path = reserve_path(arena, settings->data);
    int descriptor = open(path, O_WRONLY | O_NOFOLLOW | O_CLOEXEC);
    if (descriptor < 0) {
        return error_from_errno(arena, "cannot open %s", path);
    }
    file_close_with(arena, descriptor);
    if (!file_write_fully(descriptor, TEXT("\n"))) {
        return error_from_errno(arena, "cannot write %s", path);
    }
    return NULL;
}

const struct error *reserve_require_room(struct arena *arena, const char *path, int64_t size)
{
    struct space space = space_at(path);
    if (space.lacks_inodes) {
        return error_fault(arena, ERROR_STORAGE_FULL,
                           "the disk of %s has no free inodes; delete files", path);
    }
    return space.free - size < MIN_FREE ? disk_is_full(arena, path) : NULL;
}
