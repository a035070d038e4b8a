/* The download of all of an asset's files as one ZIP. `files` are their rows, in order. */
#pragma once

#include "delivery/single_use/downloads.h"

/* Sets the download's file_version and file_size. */
void asset_zip_measure(struct arena *arena, const struct row *files, struct download *download);

/* Builds the response, as the `respond` of a kind of download does. */
const struct error *asset_zip_respond(struct request *request, const struct download *download,
                                      const struct row *asset, const struct row *files) MUST_CHECK;
