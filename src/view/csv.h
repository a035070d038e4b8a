/* CSV that spreadsheets open as text, whatever it holds. */
#pragma once

#include "base/text/buffer.h"
#include "base/text/json.h"

#define CSV_TYPE "text/csv; charset=utf-8"

/* Starts a file: a byte-order mark, by which Excel knows UTF-8, and the names of the columns. */
void csv_add_heading(struct buffer *output, struct strings columns);

/* Adds a line with those members of `object`. */
void csv_add_object(struct buffer *output, struct strings columns, const json_t *object);

/* Adds a line. */
void csv_add_line(struct buffer *output, struct strings cells);
