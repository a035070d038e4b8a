#include "base/progress.h"

#include "base/clock.h"
#include "base/text/units.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#define ERASE_LINE "\r\x1b[K"

enum {
    WIDTH = 30,
    REDRAW_INTERVAL = 100,
    PERCENT = 100
};

struct progress_bar progress_start(const char *label, int64_t total)
{
    return (struct progress_bar){
        .label = label, .total = total, .is_shown = isatty(STDERR_FILENO) == 1};
}

struct progress_bar progress_start_items(const char *label, int64_t total)
{
    struct progress_bar bar = progress_start(label, total);
    bar.counts_items = true;
    return bar;
}

void progress_advance(struct progress_bar *bar, int64_t amount)
{
    bar->done += amount;
    int64_t done = bar->done;
    if (!bar->is_shown ||
        (clock_steady() - bar->rendered_at < REDRAW_INTERVAL && done != bar->total)) {
        return;
    }
    bar->rendered_at = clock_steady();
    struct arena *arena = arena_new();
    fprintf(stderr, ERASE_LINE "%s ", bar->label);
    if (bar->total > 0) {
        int percent = (int)(MINIMUM(done, bar->total) * PERCENT / bar->total);
        char filled[WIDTH + 1] = "";
        memset(filled, '#', (size_t)(percent * WIDTH / PERCENT));
        fprintf(stderr, "[%-*s] %3d%% ", WIDTH, filled, percent);
    }
    fputs(bar->counts_items ? arena_format(arena, "%" PRId64, done) : size_describe(arena, done),
          stderr);
    arena_free(arena);
}

void progress_finish(const struct progress_bar *bar)
{
    if (bar->is_shown) {
        fputs(ERASE_LINE, stderr);
    }
}
