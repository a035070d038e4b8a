/* The features, one to a line: FEATURE(name) stands for the `struct feature` called name_feature.
 * Routes, sections, samples and settings are taken in this order. */
#pragma once

#define FOR_EACH_FEATURE(FEATURE) \
    FEATURE(system)               \
    FEATURE(site)                 \
    FEATURE(accounts)             \
    FEATURE(links)                \
    FEATURE(blog)                 \
    FEATURE(pages)                \
    FEATURE(images)               \
    FEATURE(assets)               \
    FEATURE(orders)               \
    FEATURE(downloads)            \
    FEATURE(uploads)              \
    FEATURE(packages)             \
    FEATURE(mirror)               \
    FEATURE(alerts)               \
    FEATURE(integrations)
