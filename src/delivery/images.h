/* Public images, such as thumbnails. Each has a random name, and never changes. */
#pragma once

#include "route/handler.h"

extern const struct route image_routes[];

/* Stores an upload, unless it is no image that browsers show. */
const struct error *image_store(struct task *task, const struct upload *upload,
                                const char **name) MUST_CHECK;

#define THUMBNAIL_FIELDS                                  \
    {.name = "thumbnail", .type = FIELD_IMAGE},           \
    {                                                     \
        .name = "remove_thumbnail", .type = FIELD_BOOLEAN \
    }

/* What a request's THUMBNAIL_FIELDS ask for: the name of a newly stored image, "" for none, or NULL
 * for no change. */
const struct error *image_take_thumbnail(struct request *request, const char **name) MUST_CHECK;

/* Deletes an image that nothing uses, outside any transaction. A failure only leaves it there, and
 * is just logged. Takes NULL and "". */
void image_remove(struct task *task, const char *name);

/* After a change from the image `former` to `wanted`, as image_take_thumbnail() gives it, that
 * ended with `outcome`: removes whichever is not in use. */
void image_settle(struct task *task, const struct error *outcome, const char *wanted,
                  const char *former);

/* The bytes of all images. */
const struct error *images_size(struct task *task, int64_t *size) MUST_CHECK;

/* The image's URL; NULL for NULL. */
const char *image_url(struct task *task, const char *name);
