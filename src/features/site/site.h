/* The pages that belong to no other feature: the home page, the sitemap and the static files. */
#pragma once

#include "features/feature.h"

extern const struct feature site_feature;
