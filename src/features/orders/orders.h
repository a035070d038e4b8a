/* Selling assets for money: what the rest of the program may use. */
#pragma once

#include "features/feature.h"

extern const struct feature orders_feature;
