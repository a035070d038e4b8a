/* The pub protocol under /mirror. */
#pragma once

#include "route/route.h"

extern const struct route mirror_routes[];
