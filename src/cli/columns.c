#include "cli/columns.h"

#include "base/clock.h"
#include "base/text/unicode.h"

#include <stdio.h>

enum {
    GAP = 2
};

struct columns columns_new(struct arena *arena, const char *headings)
{
    struct strings cells = strings_split(arena, text_of(headings), ",");
    return (struct columns){.arena = arena, .width = cells.count, .cells = cells};
}

void columns_add(struct columns *columns, const char *cell)
{
    strings_add(columns->arena, &columns->cells,
                cell == NULL ? "-" : arena_copy(columns->arena, cell));
}

void columns_add_time(struct columns *columns, int64_t time)
{
    struct time_text text = time_to_rfc3339(time);
    columns_add(columns, time == 0 ? "never" : text.string);
}

void columns_print(const struct columns *columns)
{
    size_t *widths = ARENA_ARRAY(columns->arena, size_t, columns->width);
    for (size_t index = 0; index < columns->cells.count; index++) {
        size_t *width = &widths[index % columns->width];
        *width = MAXIMUM(*width, unicode_length(text_of(columns->cells.items[index])));
    }
    for (size_t index = 0; index < columns->cells.count; index++) {
        const char *cell = columns->cells.items[index];
        size_t column = index % columns->width;
        if (column + 1 == columns->width) {
            puts(cell);
        } else {
            printf("%s%*s", cell, (int)(widths[column] - unicode_length(text_of(cell)) + GAP), "");
        }
    }
}
