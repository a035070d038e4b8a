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
    ERROR_RUN_AGAIN, /* no failure: see error_needs_worker */
};

struct error {
    enum error_kind kind;
    const char *code;    /* snake_case, for programs */
    const char *message; /* for the caller */
    const char *cause;   /* for the operator; never sent to a client */
    json_t *details;     /* further members of the response, such as "fields" */
    const char *event;   /* if set, a request refused with this error is audited under this type */
    bool is_suspicious;
    bool is_follow_up;     /* of its event: see struct event */
    const char *back_path; /* where the error's page offers to go, in place of the home page */
    bool is_in_doubt;      /* a commit failed in a way that leaves open whether it happened */
    int64_t retry_at;      /* when trying again could work, if that is known */
};

/* Returns from the calling function if `call` fails. */
#define TRY(call)                           \
    do {                                    \
        const struct error *tried = (call); \
        if (tried != NULL) {                \
            return tried;                   \
        }                                   \
    } while (0)

/* These three are no failures. Each asks for the step that got it to be run again, and must be
 * passed up unchanged. route/exchange.h says when that happens, and what it asks of a handler. */

/* The step would block an event thread. */
extern const struct error error_needs_worker;

/* The step would wait for a bucket, which can take minutes, so only one pool of threads may. */
extern const struct error error_needs_bucket_pool;

/* The step has called task_sleep() or task_wait_for(). */
extern const struct error error_sleep;

/* Whether `error`, which may be NULL, is one of those three. */
bool error_is_run_again(const struct error *error);

/* The 503 for a request that the server has no room for at the moment. */
extern const struct error error_busy;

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
