/* Conditional requests (RFC 9110, section 13). */
#pragma once

#include "route/handler.h"

struct validators {
    const char *etag; /* strong, with its quotes */
    int64_t modified_at;
};

/* STATUS_OK to go on, STATUS_NOT_MODIFIED or STATUS_PRECONDITION_FAILED. */
enum status conditions_evaluate(const struct request *request, const struct validators *validators);

/* Whether a Range header applies: there is no If-Range, or it names this very file. */
bool conditions_allow_range(const struct request *request, const struct validators *validators);
