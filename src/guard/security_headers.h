/* The headers that every response has. */
#pragma once

#include "http/response.h"

/* Adds the security headers. A Content-Security-Policy or Cache-Control that the response already
 * has is kept; the defaults allow nothing and store nothing. */
void security_headers_add(const struct settings *settings, struct response *response);
