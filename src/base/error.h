/* Errors as values. A function that can fail returns NULL or an error, which is either a constant
 * or lives in an arena, and so is never freed by whoever receives it. */
#pragma once

#include "base/text/json.h"

enum error_kind {
    ERROR_INTERNAL,
    ERROR_MALFORMED,
    ERROR_INVALID,       /* well-formed, but a value is wrong */
    ERROR_UNPROCESSABLE, /* the same, where callers must be able to tell two such cases apart */
    ERROR_UNAUTHENTICATED,
    ERROR_FORBIDDEN,
    ERROR_NOT_FOUND,
    ERROR_WRONG_METHOD,
    ERROR_CONFLICT,
    ERROR_PRECONDITION,
    ERROR_TOO_LARGE,
    ERROR_UNSUPPORTED_TYPE,
    ERROR_BAD_RANGE,
    ERROR_TOO_MANY,
    ERROR_UNAVAILABLE,
    ERROR_STORAGE_FULL,
    ERROR_WOULD_WAIT,
};

struct error {
    enum error_kind kind;
    const char *code;    /* snake_case, for programs */
    const char *message; /* for the caller */
    const char *cause;   /* for the operator; never sent to a client */
    json_t *details;     /* further members of the response, such as "fields" */
    const char *event;   /* if set, a request refused with this error is audited under this type */
    bool is_suspicious;
    bool is_in_doubt; /* a commit failed in a way that leaves open whether it happened */
    int64_t retry_at; /* when trying again could work, if that is known */
};

/* Returns from the calling function if `call` fails. */
#define TRY(call)                           \
    do {                                    \
        const struct error *tried = (call); \
        if (tried != NULL) {                \
            return tried;                   \
        }                                   \
    } while (0)

/* What storage returns to an event thread in place of blocking it. The step that got it is run
 * again on a worker. */
extern const struct error error_would_wait;

/* An error whose message is for the caller. */
struct error *error_new(struct arena *arena, enum error_kind kind, const char *code,
                        const char *format, ...) PRINTF_LIKE(4, 5);

/* A fault of the server: ERROR_INTERNAL, ERROR_UNAVAILABLE or ERROR_STORAGE_FULL. The caller gets
 * a stock message and the operator gets the formatted cause. */
struct error *error_fault(struct arena *arena, enum error_kind kind, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* A fault that explains errno after the formatted action, such as "cannot open x". */
struct error *error_from_errno(struct arena *arena, const char *format, ...) PRINTF_LIKE(2, 3);

/* A validation error for an object of reasons by field name. */
struct error *error_in_fields(struct arena *arena, json_t *reasons);

/* A validation error for one field. The reason reads on from the field's name: "is required". */
struct error *error_in_field(struct arena *arena, const char *name, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* A copy of `error` with another cause. */
struct error *error_because(struct arena *arena, const struct error *error, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Whether the server, not the caller, is at fault. */
bool error_is_fault(const struct error *error);

/* The most telling text for an operator. */
const char *error_explain(const struct error *error);
