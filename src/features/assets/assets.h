/* Free and paid downloads: what the rest of the program may use. */
#pragma once

#include "features/assets/buyer_view.h"
#include "features/assets/prices/price.h"
#include "features/assets/rights/rights.h"
#include "features/assets/settings.h"
#include "features/assets/streams/streams.h"
#include "features/assets/tickets.h"
#include "features/feature.h"

extern const struct feature assets_feature;
