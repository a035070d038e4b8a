/* How the pub protocol and OAuth2 differ from the rest of the API. */
#pragma once

#include "route/format.h"

#define PUB_MEDIA_TYPE "application/vnd.pub.v2+json"

/* Without a charset, the pub client reads Latin-1. */
#define PUB_CONTENT_TYPE PUB_MEDIA_TYPE "; charset=utf-8"

/* Errors are nested for the pub client, and repeated in WWW-Authenticate. */
extern const struct api_format pub_format;

/* Errors are {"error", "error_description"}, as RFC 6749 has them. */
extern const struct api_format oauth_format;

/* Adds what both need to the components of the OpenAPI document. */
void package_formats_describe(struct arena *arena, json_t *components);
