/* A streaming parser for multipart/form-data that buffers nothing itself. Bytes that it cannot
 * parse yet stay in the caller's input, to be passed again once more have arrived. */
#pragma once

#include "base/error.h"

enum {
    MULTIPART_MAX_HEADER_SIZE = 8 * KIB,
    /* Room for two lists of 1,000 items, beside the other fields of a form. */
    MULTIPART_MAX_PARTS = 2500
};

enum multipart_event_kind {
    MULTIPART_NEEDS_MORE, /* the input is used up, but for at most MULTIPART_MAX_HEADER_SIZE bytes
                           */
    MULTIPART_PART,
    MULTIPART_DATA,
    MULTIPART_PART_END,
};

struct multipart_event {
    enum multipart_event_kind kind;
    struct text name;      /* of a part */
    struct text file_name; /* of a part, unchecked */
    bool is_file;
    struct text data; /* points into the input */
};

enum multipart_state {
    MULTIPART_AT_START,
    MULTIPART_IN_PREAMBLE,
    MULTIPART_IN_HEADERS,
    MULTIPART_IN_DATA,
    MULTIPART_AT_DELIMITER,
    MULTIPART_DONE
};

struct multipart {
    struct arena *arena;
    struct text delimiter; /* CRLF, two dashes and the boundary */
    enum multipart_state state;
    size_t part_count;
};

/* Prepares a parser from a Content-Type header. */
const struct error *multipart_start(struct arena *arena, struct text content_type,
                                    struct multipart *parser) MUST_CHECK;

/* Takes the next event off `*input`. The body is complete once the state is MULTIPART_DONE. */
const struct error *multipart_next(struct multipart *parser, struct text *input,
                                   struct multipart_event *event) MUST_CHECK;
