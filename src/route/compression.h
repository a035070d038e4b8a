/* Compresses the responses that are made for one request. Cached responses come compressed. */
#pragma once

#include "http/request.h"

/* Compresses request->response if the client accepts that and its length can give no secret away.
 */
void compress_if_safe(struct request *request);
