/* A progress bar on standard error, shown only if that is a terminal. */
#pragma once

#include "base/common.h"

struct progress_bar {
    const char *label;
    int64_t total; /* 0 if it is not known */
    int64_t done;
    int64_t rendered_at;
    bool counts_items; /* rather than bytes */
    bool is_shown;
};

/* These return a bar that is not yet shown. The first counts bytes, and the second counts items. */
struct progress_bar progress_start(const char *label, int64_t total);
struct progress_bar progress_start_items(const char *label, int64_t total);

/* Adds to what is done, and renders the bar at most a few times a second. */
void progress_advance(struct progress_bar *bar, int64_t amount);

/* Erases the bar. */
void progress_finish(const struct progress_bar *bar);
