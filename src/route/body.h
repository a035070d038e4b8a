/* Receives a request's body and parses it into request->input and request->uploads, or passes it
 * to the route's body_reader.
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

/* Notes that the sender has fallen silent, which the next body_parse() tells the route's reader. */
void body_pause(struct body *body);

/* Parses the buffered bytes. `is_last` says that no more will come. */
const struct error *body_parse(struct body *body, bool is_last) MUST_CHECK;

/* The largest file that the request may bring in `field`; 0 if that takes none. */
int64_t body_upload_limit(const struct request *request, const struct field *field);

/* The 413 for `what`, such as "file". */
const struct error *body_too_large(struct arena *arena, const char *what, int64_t limit);

/* Checks the name that a client gave a file, and removes any folders from it. */
const struct error *body_check_file_name(struct arena *arena, const char *field,
                                         struct text *name) MUST_CHECK;
