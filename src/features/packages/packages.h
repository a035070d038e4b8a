/* Private Dart packages, and the mirror of public ones: what the rest of the program may use. */
#pragma once

#include "features/feature.h"

extern const struct feature packages_feature;
extern const struct feature mirror_feature;

/* The state of the mirror of pub.dev. The other members are 0 unless it is on. */
struct mirror_figures {
    bool is_on;
    bool is_upstream_failing;
    int64_t size;
    int64_t archive_count;
};

const struct error *packages_measure_mirror(struct task *task,
                                            struct mirror_figures *figures) MUST_CHECK;
