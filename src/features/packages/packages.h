/* Private Dart packages: what the rest of the program may use. */
#pragma once

#include "features/feature.h"

extern const struct feature packages_feature;
