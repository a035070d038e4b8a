/* Streams: a video, audio or PDF file that plays on its buyer's page, and costs no download.
 *
 * A stream has no token. Its URL is the path of a page plus STREAM_PATH, and each request for it
 * must show whatever opens that page. The right is read from the database every time, so a stream
 * ends with the right on every node at once. */
#pragma once

#include "features/assets/route_parts.h"

#define STREAM_FOLDER "/streams/"
#define STREAM_PATH STREAM_FOLDER "{file_id}"
#define STREAM_EVENT_TYPE "stream_request"

/* The security fields that all stream routes share. A player sends no client key, and each seek is
 * a request, so only refusals count towards the rate limit. */
#define STREAM_CALL .method = GET, .rate = &rate_refusals, .skips_api_key = true, .gives_file = true

/* The gate: responds with the file, or a range of it, if the file is a stream of the asset and
 * `holder` may play it. The caller must have established that the request comes from `holder`. */
const struct error *streams_serve(struct request *request, const struct row *asset, int64_t file_id,
                                  struct holder holder) MUST_CHECK;

/* Returns `error`, which may be NULL. If it is a refusal, its page then links to `page_path`. */
const struct error *streams_lead_back(struct task *task, const struct error *error,
                                      const char *page_path) MUST_CHECK;

/* Gives each streamable file in the JSON of an asset its `stream_url`, under `page_path`. Call it
 * only for a caller who may play them. */
void streams_add_urls(struct task *task, const char *page_path, json_t *asset);

extern const struct route stream_routes[];
