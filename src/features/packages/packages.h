/* Private Dart packages, and the mirror of public ones: what the rest of the program may use. */
#pragma once

#include "features/feature.h"

extern const struct feature packages_feature;
extern const struct feature mirror_feature;
