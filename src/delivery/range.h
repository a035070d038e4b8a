/* The Range header. */
#pragma once

#include "core/blobs.h"

enum range_kind {
    RANGE_WHOLE, /* none, several, or one that cannot be read: all of them get the whole file */
    RANGE_PART,
    RANGE_UNSATISFIABLE,
};

/* Reads `header` for a file of `size` bytes. `*extent` is what to send, the whole file included. */
enum range_kind range_parse(struct text header, int64_t size, struct extent *extent);
