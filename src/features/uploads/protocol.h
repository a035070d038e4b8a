/* The wire format of tus 1.0: its headers, its errors, and their description in OpenAPI. */
#pragma once

#include "route/format.h"

#define TUS_VERSION "1.0.0"
#define TUS_CONTENT_TYPE "application/offset+octet-stream"

extern const struct api_format tus_format;

/* The routes, which feature.c registers. */
extern const struct route upload_routes[];

/* Refuses a request that does not name the supported version. */
const struct error *tus_require_version(struct request *request) MUST_CHECK;

/* Reads a header that must hold a length or an offset. `name` is for the error. */
const struct error *tus_read_number(const struct request *request, enum request_header header,
                                    const char *name, int64_t *number) MUST_CHECK;

/* Checks the text of Upload-Metadata, and gives the file's name from it, cleaned as that of a
 * multipart file is. An upload without one is called "upload". */
const struct error *tus_read_file_name(struct arena *arena, struct text metadata,
                                       const char **file_name) MUST_CHECK;

/* The largest upload that the request's sender may create. */
int64_t tus_max_size(const struct request *request);
