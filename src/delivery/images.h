/* Public images, such as thumbnails. Each has a random name, and never changes. */
#pragma once

#include "route/handler.h"

extern const struct route image_routes[];

/* Stores an uploaded image. Refuses a file that is not in a format which all browsers show. */
const struct error *image_store(struct task *task, const struct upload *upload,
                                const char **name) MUST_CHECK;

#define THUMBNAIL_FIELDS                                  \
    {.name = "thumbnail", .type = FIELD_IMAGE},           \
    {                                                     \
        .name = "remove_thumbnail", .type = FIELD_BOOLEAN \
    }

/* Reads a request's THUMBNAIL_FIELDS and stores the upload, if any. `*name` is the name of the new
 * image, "" to remove the thumbnail, or NULL for no change. */
const struct error *image_take_thumbnail(struct request *request, const char **name) MUST_CHECK;

/* Deletes an unused image. Call it outside any transaction. A failure only leaves an orphan, so it
 * is just logged. It does nothing for NULL or "". */
void image_remove(struct task *task, const char *name);

/* Removes whichever image is unused after an attempt to replace `former` with `wanted`. `wanted`
 * comes from image_take_thumbnail(), and `outcome` is the attempt's error or NULL. */
void image_remove_unused(struct task *task, const struct error *outcome, const char *wanted,
                         const char *former);

/* The total size of all images, in bytes. */
const struct error *images_size(struct task *task, int64_t *size) MUST_CHECK;

/* The image's URL, or NULL if `name` is NULL. */
const char *image_url(struct task *task, const char *name);
