/* The headers that every reply has. */
#pragma once

#include "http/response.h"

/* Adds them. A Content-Security-Policy or Cache-Control that the reply already has is kept; the
 * defaults allow nothing and store nothing. */
void security_headers_add(const struct settings *settings, struct reply *reply);
