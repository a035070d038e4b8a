#include "core/files_marker.h"

#include "base/text/encoding.h"
#include "core/keyring.h"

#include <errno.h>
#include <unistd.h>

enum {
    ID_SIZE = 8
};

const char *files_marker_path(struct task *task)
{
    struct digest id = keyring_derive(task->services->keyring, "files marker");
    return arena_format(task->arena, "%s/files/" FILES_MARKER_PREFIX "%s", task->settings->data,
                        hex_encode(task->arena, text_head(digest_text(&id), ID_SIZE)));
}

const struct error *files_marker_check(struct task *task)
{
    if (task->settings->s3_bucket != NULL || task->services->keyring == NULL) {
        return NULL;
    }
    const char *path = files_marker_path(task);
    if (access(path, F_OK) == 0) {
        return NULL;
    }
    if (errno != ENOENT && errno != ENOTDIR) {
        return error_from_errno(task->arena, "cannot look for %s", path);
    }
    return error_fault(task->arena, ERROR_UNAVAILABLE,
                       "%s/files is missing, empty or not this site's; mount its disk or put it "
                       "back. If the files are lost, restore a backup into an empty folder, or go "
                       "on without them by `postern accept-files`",
                       task->settings->data);
}
