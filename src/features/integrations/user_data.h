/* The mail that waits for a user. */
#pragma once

#include "features/user_data.h"

extern const struct user_data integration_user_data;
