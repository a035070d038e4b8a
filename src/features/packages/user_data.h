/* A user's memberships, tokens, grants and packages. */
#pragma once

#include "features/user_data.h"

extern const struct user_data package_user_data;
