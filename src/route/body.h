/* Receives a request's body and parses it into request->input and request->uploads.
 *
 * The event thread only copies bytes into a buffer. Parsing, hashing and writing happen on a
 * worker, one bufferful at a time, so a slow upload holds no thread and a slow disk stalls no other
 * client. */
#pragma once

#include "route/handler.h"

struct body;

/* Whether the body's type is one that an HTML form sends. */
bool body_is_form(const struct request *request);

/* Starts receiving a body, after checking its type and its declared length. */
const struct error *body_start(struct request *request, struct body **started) MUST_CHECK;

/* Whether the body may bring a file. */
bool body_is_upload(const struct body *body);

/* Buffers as many bytes as fit, and returns their number. If it returns 0, call body_parse() to
 * make room. */
size_t body_accept(struct body *body, struct text bytes);

/* Parses the buffered bytes. `is_last` says that no more will come. */
const struct error *body_parse(struct body *body, bool is_last) MUST_CHECK;
