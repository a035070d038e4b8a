#include "blob/spool.h"

#include "base/files.h"
#include "base/text/encoding.h"
#include "db/reserve.h"

#include <assert.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

/* Spools are kept beside the stored files, so that storing one is a rename even if those files have
 * a disk of their own. */
static const char *spool_folder(struct arena *arena, const struct settings *settings)
{
    return arena_format(arena, "%s/files/" SPOOL_AREA, settings->data);
}

void spool_discard(struct spool *spool)
{
    if (spool->path != NULL) {
        unlink(spool->path);
        spool->path = NULL;
    }
    if (spool->descriptor >= 0) {
        close(spool->descriptor);
        spool->descriptor = -1;
    }
}

static void release(void *spool)
{
    spool_discard(spool);
}

/* A spool's lock, which ends with its process, tells spool_sweep() that the file is in use. A sweep
 * may delete the file between its creation and its locking; the loop then creates another. */
static const struct error *create_locked(struct spool *spool, const char *folder)
{
    do {
        spool_discard(spool);
        char *path = arena_format(spool->arena, "%s/XXXXXX", folder);
        spool->descriptor = mkostemp(path, O_CLOEXEC);
        if (spool->descriptor < 0) {
            return error_from_errno(spool->arena, "cannot create a file in %s", folder);
        }
        spool->path = path;
        if (flock(spool->descriptor, LOCK_EX) != 0) {
            return error_from_errno(spool->arena, "cannot lock %s", path);
        }
    } while (access(spool->path, F_OK) != 0 && errno == ENOENT);
    return NULL;
}

const struct error *spool_check_room(struct arena *arena, const struct settings *settings,
                                     int64_t size)
{
    const char *files = arena_format(arena, "%s/files", settings->data);
    return reserve_require_room(arena, files, size);
}

const struct error *spool_open(struct arena *arena, const struct settings *settings,
                               struct spool **opened)
{
    TRY(reserve_refill(arena, settings));
    TRY(spool_check_room(arena, settings, 0));
    const char *folder = spool_folder(arena, settings);
    TRY(folder_create(arena, folder));
    struct spool *spool = ARENA_NEW(arena, struct spool);
    spool->arena = arena;
    spool->descriptor = -1;
    spool->hasher = hasher_new(arena);
    spool->head_bytes = arena_reserve(arena, SPOOL_HEAD_SIZE);
    spool->head.bytes = spool->head_bytes;
    arena_defer(arena, release, spool);
    *opened = spool;
    return create_locked(spool, folder);
}

const struct error *spool_write(struct spool *spool, struct text bytes)
{
    assert(spool->sha256 == NULL);
    TRY(reserve_require_room(spool->arena, spool->path, (int64_t)bytes.length));
    if (!file_write_fully(spool->descriptor, bytes)) {
        return error_from_errno(spool->arena, "cannot write %s", spool->path);
    }
    hasher_add(spool->hasher, bytes);
    utf8_check_add(&spool->utf8, bytes);
    struct text for_head = text_head(bytes, SPOOL_HEAD_SIZE - spool->head.length);
    memcpy(spool->head_bytes + spool->head.length, for_head.bytes, for_head.length);
    spool->head.length += for_head.length;
    file_write_behind(spool->descriptor, spool->size, (int64_t)bytes.length);
    spool->size += (int64_t)bytes.length;
    return NULL;
}

static const struct error *take_piece(void *spool, struct text piece)
{
    return spool_write(spool, piece);
}

struct sink spool_sink(struct spool *spool)
{
    return (struct sink){take_piece, spool};
}

void spool_finish(struct spool *spool)
{
    struct digest digest = hasher_finish(spool->hasher);
    spool->sha256 = hex_encode(spool->arena, digest_text(&digest));
}

const struct error *spool_sweep(struct arena *arena, const struct settings *settings)
{
    const char *path = spool_folder(arena, settings);
    DIR *folder = opendir(path);
    if (folder == NULL) {
        return errno == ENOENT ? NULL : error_from_errno(arena, "cannot open %s", path);
    }
    for (const struct dirent *entry = readdir(folder); entry != NULL; entry = readdir(folder)) {
        int descriptor = openat(dirfd(folder), entry->d_name, O_RDWR | O_NOFOLLOW | O_CLOEXEC);
        if (descriptor < 0) {
            continue;
        }
        if (flock(descriptor, LOCK_EX | LOCK_NB) == 0) {
            unlinkat(dirfd(folder), entry->d_name, 0);
        }
        close(descriptor);
    }
    closedir(folder);
    return NULL;
}
