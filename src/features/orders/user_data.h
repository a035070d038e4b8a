/* The orders in a user's library. */
#pragma once

#include "features/user_data.h"

extern const struct user_data order_user_data;
