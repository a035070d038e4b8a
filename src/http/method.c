#include "http/method.h"

const char *method_name(enum method method)
{
    static const char *const names[] = {"GET",    "POST",    "PUT",  "PATCH",
                                        "DELETE", "OPTIONS", "OTHER"};
    return names[method];
}

bool method_has_body(enum method method)
{
    return method == POST || method == PUT || method == PATCH;
}

enum method method_parse(const char *name)
{
    enum method method = GET;
    while (method < METHOD_OTHER && strcmp(method_name(method), name) != 0) {
        method++;
    }
    return method;
}
