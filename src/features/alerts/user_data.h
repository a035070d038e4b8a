/* The countries from which a user has been seen. */
#pragma once

#include "features/user_data.h"

extern const struct user_data alert_user_data;
