/* Free and paid downloads: what the rest of the program may use. */
#pragma once

#include "features/assets/prices/price.h"
#include "features/assets/settings.h"
#include "features/feature.h"

extern const struct feature assets_feature;
