/* Writes a handler's result, or an error, in the format of the request's route. */
#pragma once

#include "http/request.h"

#define PUB_MEDIA_TYPE "application/vnd.pub.v2+json"

/* Without a charset, the client reads Latin-1. */
#define PUB_CONTENT_TYPE PUB_MEDIA_TYPE "; charset=utf-8"

/* Fill request->response. */
void format_write_result(struct request *request, json_t *result);
void format_write_error(struct request *request, const struct error *error);
