/* Conditional requests (RFC 9110, section 13). */
#pragma once

#include "route/handler.h"

struct validators {
    const char *etag; /* strong, with its quotes */
    int64_t modified_at;
    bool is_undated; /* there is no modification date, so conditions on dates are ignored */
};

/* Evaluates the request's preconditions. Returns STATUS_OK to proceed, or else STATUS_NOT_MODIFIED
 * or STATUS_PRECONDITION_FAILED. */
enum status conditions_evaluate(const struct request *request, const struct validators *validators);

/* Whether a Range header applies: there is no If-Range, or it matches the file's validators. */
bool conditions_allow_range(const struct request *request, const struct validators *validators);
