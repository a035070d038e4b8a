/* The parts of a header such as `Content-Type: text/html; charset="utf-8"`. */
#pragma once

#include "base/text.h"

/* The part of a header's value before its parameters, such as "text/html". */
struct text header_base_value(struct text header);

/* Finds the parameter `name` of such a header, and removes its quotes. */
bool header_parameter(struct arena *arena, struct text header, const char *name,
                      struct text *value);
