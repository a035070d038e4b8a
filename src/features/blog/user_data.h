/* The comments that a user sent while signed in. */
#pragma once

#include "features/user_data.h"

extern const struct user_data blog_user_data;
