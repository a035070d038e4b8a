/* A user's unfinished uploads. */
#pragma once

#include "features/user_data.h"

extern const struct user_data upload_user_data;
