#include "base/error.h"

#include "base/text/unicode.h"

#include <errno.h>

enum {
    MAX_MESSAGE_LENGTH = 2000,
    MAX_SYSTEM_MESSAGE_LENGTH = 128
};

#define RUN_AGAIN                                          \
    {                                                      \
        .kind = ERROR_RUN_AGAIN, .code = "server_busy",    \
        .message = "The server is busy. Try again shortly" \
    }

const struct error error_needs_worker = RUN_AGAIN;
const struct error error_needs_bucket_pool = RUN_AGAIN;
const struct error error_sleep = RUN_AGAIN;

const struct error error_busy = {
    .kind = ERROR_UNAVAILABLE,
    .code = "server_busy",
    .message = "The server is busy. Try again shortly",
};

static const struct error internal = {
    .kind = ERROR_INTERNAL,
    .code = "internal_error",
    .message = "Something went wrong on the server",
};

static const struct error unavailable = {
    .kind = ERROR_UNAVAILABLE,
    .code = "service_unavailable",
    .message = "The service is unavailable. Try again shortly",
};

static const struct error storage_full = {
    .kind = ERROR_STORAGE_FULL,
    .code = "insufficient_storage",
    .message = "The server has no room to store this",
};

/* Messages may quote input, and end up in JSON, which takes only valid UTF-8. */
PRINTF_LIKE(2, 0)
static const char *write_message(struct arena *arena, const char *format, va_list arguments)
{
    struct text message = text_of(arena_format_list(arena, format, arguments));
    return unicode_repair(arena, message, MAX_MESSAGE_LENGTH);
}

static struct error *copy_with_cause(struct arena *arena, const struct error *error,
                                     const char *cause)
{
    struct error *copy = ARENA_NEW(arena, struct error);
    *copy = *error;
    copy->cause = cause;
    return copy;
}

struct error *error_new(struct arena *arena, enum error_kind kind, const char *code,
                        const char *format, ...)
{
    struct error *error = ARENA_NEW(arena, struct error);
    error->kind = kind;
    error->code = code;
    va_list arguments;
    va_start(arguments, format);
    error->message = write_message(arena, format, arguments);
    va_end(arguments);
    return error;
}

struct error *error_fault(struct arena *arena, enum error_kind kind, const char *format, ...)
{
    const struct error *generic = &internal;
    if (kind == ERROR_UNAVAILABLE) {
        generic = &unavailable;
    } else if (kind == ERROR_STORAGE_FULL) {
        generic = &storage_full;
    }
    va_list arguments;
    va_start(arguments, format);
    const char *cause = write_message(arena, format, arguments);
    va_end(arguments);
    return copy_with_cause(arena, generic, cause);
}

static enum error_kind kind_of_errno(int number)
{
    switch (number) {
    case ENOSPC:
    case EDQUOT:
    case EFBIG:
        return ERROR_STORAGE_FULL;
    case EMFILE:
    case ENFILE:
    case ENOMEM:
        return ERROR_UNAVAILABLE;
    default:
        return ERROR_INTERNAL;
    }
}

struct error *error_from_errno(struct arena *arena, const char *format, ...)
{
    int number = errno;
    va_list arguments;
    va_start(arguments, format);
    const char *action = arena_format_list(arena, format, arguments);
    va_end(arguments);
    char scratch[MAX_SYSTEM_MESSAGE_LENGTH];
    return error_fault(arena, kind_of_errno(number), "%s: %s", action,
                       strerror_r(number, scratch, sizeof scratch));
}

struct error *error_in_fields(struct arena *arena, json_t *reasons)
{
    struct strings sentences = {0};
    const char *name = NULL;
    json_t *reason = NULL;
    json_object_foreach (reasons, name, reason) {
        strings_add(arena, &sentences,
                    arena_format(arena, "%s %s", name, json_string_value(reason)));
    }
    struct error *error = error_new(arena, ERROR_INVALID, "validation_error", "%s",
                                    strings_join(arena, sentences, "; "));
    error->details = json_build(arena, "{s:O}", "fields", reasons);
    return error;
}

struct error *error_in_field(struct arena *arena, const char *name, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *reason = write_message(arena, format, arguments);
    va_end(arguments);
    return error_in_fields(arena, json_build(arena, "{s:s}", name, reason));
}

struct error *error_because(struct arena *arena, const struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *cause = write_message(arena, format, arguments);
    va_end(arguments);
    return copy_with_cause(arena, error, cause);
}

bool error_is_fault(const struct error *error)
{
    return error->kind == ERROR_INTERNAL || error->kind == ERROR_UNAVAILABLE ||
           error->kind == ERROR_STORAGE_FULL;
}

const char *error_explain(const struct error *error)
{
    return error->cause != NULL ? error->cause : error->message;
}

bool error_is_run_again(const struct error *error)
{
    return error != NULL && error->kind == ERROR_RUN_AGAIN;
}
