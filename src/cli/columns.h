/* Rows of text, printed with their columns lined up. */
#pragma once

#include "base/text.h"

struct columns {
    struct arena *arena;
    size_t width;         /* cells in a row */
    struct strings cells; /* row after row */
};

/* Starts a table whose headings are separated by commas. */
struct columns columns_new(struct arena *arena, const char *headings);

/* These add the next cell. NULL is shown as "-", and the time 0 as "never". */
void columns_add(struct columns *columns, const char *cell);
void columns_add_time(struct columns *columns, int64_t time);

/* Prints the table on standard output. */
void columns_print(const struct columns *columns);
