/* What the files that drive libcurl share. Nothing outside this folder includes it. */
#pragma once

#include "net/fetch.h"

#include <curl/curl.h>

/* Makes the library ready, until the arena is freed. */
void handle_library_start(struct arena *arena);

/* Sets the URL, the headers and the limits that every request has. What it allocates goes with the
 * arena. */
void handle_prepare(CURL *handle, struct arena *arena, const char *url, struct strings headers);

/* Makes the request, under the fetcher's authorities and until it is interrupted. */
const struct error *handle_perform(struct fetcher *fetcher, CURL *handle,
                                   struct arena *arena) MUST_CHECK;

/* The status of the response so far; 0 if there is none. */
int handle_status(CURL *handle);
