/* The methods of HTTP. */
#pragma once

#include "base/text.h"

/* HEAD counts as GET. */
enum method {
    GET,
    POST,
    PUT,
    PATCH,
    DELETE,
    OPTIONS,
    METHOD_OTHER
};

/* The method's name, such as "GET". */
const char *method_name(enum method method);

/* The method with this name, or METHOD_OTHER. */
enum method method_parse(const char *name);

/* Whether a request with this method sends its fields in the body, not in the query. */
bool method_has_body(enum method method);
