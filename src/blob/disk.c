#include "blob/store.h"

#include "base/files.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    SCAN_SIZE = 256 * KIB
};

struct disk {
    struct blob_store blobs;
    const char *folder;
};

static const char *path_of(const struct blob_session *session, const char *key)
{
    const struct disk *disk = (const struct disk *)session->store;
    const char *parts[] = {disk->folder, key};
    return strings_join(session->arena, (struct strings){parts, COUNT_OF(parts)}, "/");
}

/* Without O_NONBLOCK, a named pipe that someone put in the folder would hang the thread. */
static const struct error *open_regular(const struct blob_session *session, const char *key,
                                        int *descriptor, struct blob_metadata *metadata)
{
    const char *path = path_of(session, key);
    int flags = O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC;
    *descriptor = session->may_wait ? open(path, flags) : file_open_cached(path, flags);
    if (*descriptor < 0 && !session->may_wait) {
        return &error_needs_worker;
    }
    if (*descriptor < 0) {
        bool is_missing = errno == ENOENT || errno == ENOTDIR || errno == ELOOP;
        return is_missing ? blobs_missing(session->arena, key)
                          : error_from_errno(session->arena, "cannot open %s", path);
    }
    struct stat status;
    if (fstat(*descriptor, &status) != 0 || !S_ISREG(status.st_mode)) {
        close(*descriptor);
        return blobs_missing(session->arena, key);
    }
    *metadata =
        (struct blob_metadata){.size = status.st_size, .modified_at = status.st_mtime * SECOND};
    return NULL;
}

static const struct error *describe(const struct blob_session *session, const char *key,
                                    struct blob_metadata *metadata)
{
    int descriptor = -1;
    TRY(open_regular(session, key, &descriptor, metadata));
    close(descriptor);
    return NULL;
}

static const struct error *read_head(const struct blob_session *session, const char *key,
                                     char *bytes, size_t length)
{
    int descriptor = -1;
    struct blob_metadata metadata;
    TRY(open_regular(session, key, &descriptor, &metadata));
    int64_t count = file_read_fully(descriptor, bytes, length);
    const struct error *error = NULL;
    if (count < 0) {
        error = error_from_errno(session->arena, "cannot read %s", key);
    } else if ((size_t)count < length) {
        error = error_fault(session->arena, ERROR_INTERNAL, "%s has been cut short", key);
    }
    close(descriptor);
    return error;
}

static const struct error *scan(const struct blob_session *session, const char *key,
                                struct sink sink)
{
    int descriptor = -1;
    TRY(open_regular(session, key, &descriptor, &(struct blob_metadata){0}));
    file_close_with(session->arena, descriptor);
    char *bytes = arena_reserve(session->arena, SCAN_SIZE);
    for (;;) {
        int64_t length = file_read_fully(descriptor, bytes, SCAN_SIZE);
        if (length <= 0) {
            return length == 0 ? NULL : error_from_errno(session->arena, "cannot read %s", key);
        }
        TRY(sink.take(sink.context, (struct text){bytes, (size_t)length}));
    }
}

static const struct error *move_spool(const struct blob_session *session, struct spool *spool,
                                      const char *path)
{
    if (fsync(spool->descriptor) != 0) {
        return error_from_errno(session->arena, "cannot sync %s", spool->path);
    }
    if (rename(spool->path, path) != 0) {
        return error_from_errno(session->arena, "cannot store %s", path);
    }
    spool->path = NULL;
    return NULL;
}

static const struct error *copy_to(const struct blob_session *session, const char *key,
                                   const char *path)
{
    struct spool *copy = NULL;
    TRY(spool_open(session->arena, session->settings, &copy));
    TRY(scan(session, key, spool_sink(copy)));
    TRY(move_spool(session, copy, path));
    spool_discard(copy);
    return NULL;
}

/* A staged file is synced already. It keeps its name in the staging area, so that it can be used
 * again if the row that points to `path` is never written. */
static const struct error *link_staged(const struct blob_session *session,
                                       const struct staged_file *staged, const char *path)
{
    const char *key = staging_key(session->arena, staged->id);
    if (link(path_of(session, key), path) == 0) {
        return NULL;
    }
    if (errno == ENOENT) {
        return blobs_missing(session->arena, key);
    }
    /* exFAT, and many network and FUSE file systems, have no hard links. */
    if (errno == EPERM || errno == EOPNOTSUPP || errno == ENOSYS || errno == EXDEV) {
        return copy_to(session, key, path);
    }
    return error_from_errno(session->arena, "cannot store %s", path);
}

static const struct error *put(const struct blob_session *session, const char *key,
                               struct spool *spool)
{
    const char *path = path_of(session, key);
    const char *folder = path_parent(session->arena, path);
    TRY(folder_create(session->arena, folder));
    if (spool->staged != NULL) {
        TRY(link_staged(session, spool->staged, path));
    } else {
        TRY(move_spool(session, spool, path));
    }
    const struct error *error = folder_sync(session->arena, folder);
    if (error != NULL) {
        unlink(path);
    }
    return error;
}

static const struct error *open_source(const struct blob_session *session, const struct blob *blob,
                                       struct extent wanted, struct blob_source *source)
{
    (void)wanted;
    struct blob_metadata metadata = {0};
    TRY(open_regular(session, blob->key, &source->descriptor, &metadata));
    const struct error *error = blobs_check_size(session->arena, blob, metadata.size);
    if (error != NULL) {
        close(source->descriptor);
    }
    return error;
}

/* Adds the files under `prefix`, which is empty or ends in a slash, to `list`, and its subfolders
 * to `prefixes`. */
static const struct error *list_folder(const struct blob_session *session, const char *prefix,
                                       struct strings *prefixes, struct blob_list *list)
{
    DIR *folder = opendir(path_of(session, prefix));
    if (folder == NULL) {
        return error_from_errno(session->arena, "cannot open %s", path_of(session, prefix));
    }
    for (const struct dirent *entry = readdir(folder); entry != NULL; entry = readdir(folder)) {
        const char *key = arena_format(session->arena, "%s%s", prefix, entry->d_name);
        struct stat status;
        if (string_equals(entry->d_name, ".") || string_equals(entry->d_name, "..") ||
            string_equals(key, SPOOL_AREA) || string_equals(key, STAGING_AREA) ||
            text_starts_with(text_of(key), FILES_MARKER_PREFIX) ||
            fstatat(dirfd(folder), entry->d_name, &status, AT_SYMLINK_NOFOLLOW) != 0) {
            continue;
        }
        if (S_ISDIR(status.st_mode)) {
            strings_add(session->arena, prefixes, arena_format(session->arena, "%s/", key));
        } else if (S_ISREG(status.st_mode)) {
            blob_list_add(session->arena, list, key, status.st_size);
        }
    }
    closedir(folder);
    return NULL;
}

static const struct error *list(const struct blob_session *session, struct blob_list *list)
{
    struct strings prefixes = {0};
    strings_add(session->arena, &prefixes, "");
    for (size_t index = 0; index < prefixes.count; index++) {
        TRY(list_folder(session, prefixes.items[index], &prefixes, list));
    }
    return NULL;
}

static const struct error *list_staged(const struct blob_session *session, const char *prefix,
                                       struct blob_list *list)
{
    struct blob_list all = {0};
    if (access(path_of(session, STAGING_AREA), F_OK) == 0) {
        TRY(list_folder(session, STAGING_AREA "/", &(struct strings){0}, &all));
    }
    for (const struct blob_entry *file = all.first; file != NULL; file = file->next) {
        if (text_starts_with(text_of(file->key), prefix)) {
            blob_list_add(session->arena, list, file->key, file->size);
        }
    }
    return NULL;
}

static const struct error *remove_file(const struct blob_session *session, const char *key)
{
    const char *path = path_of(session, key);
    if (unlink(path) != 0 && errno != ENOENT) {
        return error_from_errno(session->arena, "cannot delete %s", path);
    }
    return NULL;
}

static const struct error *check(const struct blob_session *session)
{
    const char *folder = path_of(session, "");
    if (access(folder, R_OK | W_OK | X_OK) != 0) {
        return error_from_errno(session->arena, "cannot use %s", folder);
    }
    return NULL;
}

const struct error *blobs_on_disk(struct arena *arena, const char *folder,
                                  struct blob_store **blobs)
{
    struct disk *disk = ARENA_NEW(arena, struct disk);
    disk->blobs = (struct blob_store){
        .put = put,
        .describe = describe,
        .read = read_head,
        .scan = scan,
        .open = open_source,
        .list = list,
        .list_staged = list_staged,
        .remove = remove_file,
        .check = check,
    };
    disk->folder = folder;
    *blobs = &disk->blobs;
    return NULL;
}
