/* A user's library and redeemed codes. */
#pragma once

#include "features/user_data.h"

extern const struct user_data asset_user_data;
