#include "features/packages/mirror/mirror.h"

#include "base/lifetime.h"
#include "features/packages/mirror/settings.h"

enum {
    MAX_NAME_LENGTH = 128,
    MAX_LISTED_VERSION_LENGTH = 128,
    DOCUMENT_LIFETIME = 5 * MINUTE
};

bool mirror_name_is_valid(struct text name)
{
    return text_is_word(name, "_.") && name.length <= MAX_NAME_LENGTH && name.bytes[0] != '.' &&
           !ascii_is_digit(name.bytes[0]);
}

bool mirror_version_is_valid(struct text version)
{
    return text_is_word(version, ".+-") && version.length <= MAX_LISTED_VERSION_LENGTH &&
           ascii_is_digit(version.bytes[0]);
}

static bool matches_any(struct strings patterns, struct text name)
{
    for (size_t index = 0; index < patterns.count; index++) {
        struct text pattern = text_of(patterns.items[index]);
        struct text compared = name;
        if (text_ends_with(pattern, "*")) {
            pattern.length--;
            compared = text_head(name, pattern.length);
        }
        if (text_equals_caseless(compared, pattern)) {
            return true;
        }
    }
    return false;
}

bool mirror_name_is_allowed(const struct settings *settings, struct text name)
{
    const struct mirror_settings *own = mirror_settings(settings);
    return !matches_any(own->mirror_block, name) &&
           (own->mirror_allow.count == 0 || matches_any(own->mirror_allow, name));
}

bool mirror_is_fresh(int64_t checked_at, int64_t now)
{
    return lifetime_covers(checked_at, DOCUMENT_LIFETIME, now);
}

struct error *mirror_unavailable(struct arena *arena, const char *format, ...)
{
    struct error *error = error_new(arena, ERROR_UNAVAILABLE, "upstream_unavailable",
                                    "The mirror has no copy of this, and cannot get one from its "
                                    "upstream at the moment");
    va_list arguments;
    va_start(arguments, format);
    error->cause = arena_format_list(arena, format, arguments);
    va_end(arguments);
    return error;
}
