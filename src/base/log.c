#include "base/log.h"

#include "base/clock.h"

#include <stdio.h>

enum {
    MAX_LINE_LENGTH = 2048
};

PRINTF_LIKE(2, 0) static void write_line(const char *level, const char *format, va_list arguments)
{
    char message[MAX_LINE_LENGTH];
    vsnprintf(message, sizeof message, format, arguments);
    for (char *byte = message; *byte != '\0'; byte++) {
        if (ascii_is_control(*byte)) {
            *byte = '?';
        }
    }
    fprintf(stderr, "%s %s: %s\n", time_to_rfc3339(clock_now()).string, level, message);
}

void log_info(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_line("info", format, arguments);
    va_end(arguments);
}

void log_warning(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_line("warning", format, arguments);
    va_end(arguments);
}

void log_error(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_line("error", format, arguments);
    va_end(arguments);
}
