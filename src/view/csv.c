#include "view/csv.h"

#include "base/text/unicode.h"

/* A spreadsheet runs a cell that starts with one of these, even after spaces or inside quotes. */
static bool is_formula(struct text cell)
{
    static const char *const starts[] = {"=", "+", "-", "@", "＝", "＋", "－", "＠"};
    struct text trimmed = unicode_trim(cell);
    for (size_t index = 0; index < COUNT_OF(starts); index++) {
        if (text_starts_with(trimmed, starts[index])) {
            return true;
        }
    }
    return cell.length > 0 && ascii_is_control(cell.bytes[0]);
}

static void add_cell(struct buffer *output, struct text cell)
{
    bool needs_escape = is_formula(cell);
    bool needs_quotes = needs_escape || strpbrk(cell.bytes, ",;\"\t\r\n") != NULL;
    buffer_add_string(output, needs_quotes ? "\"" : "");
    buffer_add_string(output, needs_escape ? "'" : "");
    for (; text_has(cell, '"'); buffer_add_string(output, "\"\"")) {
        buffer_add(output, text_cut(&cell, '"'));
    }
    buffer_add(output, cell);
    buffer_add_string(output, needs_quotes ? "\"" : "");
}

void csv_add_line(struct buffer *output, struct strings cells)
{
    for (size_t index = 0; index < cells.count; index++) {
        buffer_add_string(output, index > 0 ? "," : "");
        add_cell(output, text_of(cells.items[index]));
    }
    buffer_add_string(output, "\r\n");
}

void csv_add_heading(struct buffer *output, struct strings columns)
{
    buffer_add_string(output, "\xef\xbb\xbf");
    csv_add_line(output, columns);
}

void csv_add_object(struct buffer *output, struct strings columns, const json_t *object)
{
    struct strings cells = {ARENA_ARRAY(output->arena, const char *, columns.count), columns.count};
    for (size_t index = 0; index < columns.count; index++) {
        const json_t *value = json_object_get(object, columns.items[index]);
        if (value != NULL && !json_is_null(value)) {
            cells.items[index] = json_is_string(value) ? json_text(value).bytes
                                                       : json_write(output->arena, value).bytes;
        }
    }
    csv_add_line(output, cells);
}
