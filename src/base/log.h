/* The operator's log: one line a message on standard error. Never pass it a secret or a URL. */
#pragma once

#include "base/common.h"

/* Each writes one line. Control characters become '?', so quoted input cannot forge a second
 * line. */
void log_info(const char *format, ...) PRINTF_LIKE(1, 2);
void log_warning(const char *format, ...) PRINTF_LIKE(1, 2);
void log_error(const char *format, ...) PRINTF_LIKE(1, 2);
