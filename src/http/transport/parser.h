/* Reads HTTP/1.1 requests as strictly as RFC 9112 allows, so that no proxy in front can split a
 * stream into other requests than we do. llhttp does the parsing, and this file refuses the few
 * malformed things that it lets through. It does no input or output itself. */
#pragma once

#include "http/request.h"

enum {
    /* Of the request line and the headers together, and of the trailers. */
    MAX_HEAD_SIZE = 32 * KIB
};

/* Bytes that have arrived and are not yet parsed. */
struct input {
    char *bytes;
    size_t length;
    size_t scanned; /* how many of them are whole lines of an unfinished head */
};

/* What the transport needs to know of a request's head. */
struct head {
    const char *method;
    struct text path; /* percent-encoded */
    bool is_http_1_0;
    bool keeps_alive;
    bool expects_continue;
    bool has_body;
};

struct parser;

/* Looks for the end of a head at the start of the input, and drops any empty lines before it.
 * `*length` is 0 until all of it has arrived. */
const struct error *parser_find_head(struct input *input, size_t *length) MUST_CHECK;

/* Takes a head of `length` bytes off the input, and gives `request` its headers and query. These,
 * `head` and the parser are in the request's arena. */
const struct error *parser_read_head(struct input *input, size_t length, struct request *request,
                                     struct head *head, struct parser **parser) MUST_CHECK;

/* Takes what it can of the body off the input. `*data` is its content, decoded in place, and may be
 * empty. Bytes of the next request stay in the input. */
const struct error *parser_read_body(struct parser *parser, struct input *input,
                                     struct text *data) MUST_CHECK;

/* Whether the whole body has been taken. */
bool parser_is_done(const struct parser *parser);
