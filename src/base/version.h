/* The version of the program. */
#pragma once

#define POSTERN_VERSION "0.2.0"
