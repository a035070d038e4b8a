/* A response's status line and headers, as HTTP/1.1 writes them. */
#pragma once

#include "http/response.h"

/* Writes all but Date, Connection and the empty line, into the response's arena. False if a header
 * has a line end in it: the response must then not be sent, since without that header it could
 * be unsafe. */
bool response_head_write(const struct response *response, bool is_chunked, struct text *head);
