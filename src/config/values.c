#include "config/values.h"

#include "base/text/encoding.h"
#include "base/text/units.h"
#include "base/text/url.h"

#include <inttypes.h>

static const char *parse_integer(struct arena *arena, const struct setting *setting,
                                 struct text value, int64_t *number)
{
    if (text_to_integer(value, number) && *number >= setting->minimum &&
        *number <= setting->maximum) {
        return NULL;
    }
    return arena_format(arena, "must be a whole number from %" PRId64 " to %" PRId64,
                        setting->minimum, setting->maximum);
}

static const char *parse_quantity(struct arena *arena, const struct setting *setting,
                                  struct text value, int64_t *quantity)
{
    bool is_size = setting->type == SETTING_SIZE;
    bool is_read = is_size ? size_parse(value, quantity) : duration_parse(value, quantity);
    if (is_read && *quantity >= setting->minimum && *quantity <= setting->maximum) {
        return NULL;
    }
    const char *(*describe)(struct arena *, int64_t) = is_size ? size_describe : duration_describe;
    return arena_format(arena, "must be %s, from %s to %s",
                        is_size ? "a size such as 50MB" : "a duration such as 15m",
                        describe(arena, setting->minimum), describe(arena, setting->maximum));
}

static const char *parse_choice(struct arena *arena, const struct setting *setting,
                                struct text value, int *choice)
{
    struct strings choices = strings_split(arena, text_of(setting->choices), ",");
    for (size_t index = 0; index < choices.count; index++) {
        if (text_is_caseless(value, choices.items[index])) {
            *choice = (int)index;
            return NULL;
        }
    }
    return arena_format(arena, "must be one of: %s", setting->choices);
}

static const char *parse_key(struct arena *arena, struct text value, const struct digest **key)
{
    struct text bytes;
    if (!base64_decode(arena, value, BASE64_STANDARD, &bytes) || bytes.length != DIGEST_SIZE) {
        return "must be 32 bytes in base64; `postern keygen` makes such a key";
    }
    *key = memcpy(ARENA_NEW(arena, struct digest), bytes.bytes, DIGEST_SIZE);
    return NULL;
}

static const char *parse_url(struct arena *arena, struct text value, const char **normalised)
{
    while (text_ends_with(value, "/")) {
        value.length--;
    }
    struct url url;
    bool is_url = url_parse(value, &url);
    if (is_url && url.has_user) {
        return "must be a URL without a user name or a password";
    }
    if (!is_url || url.suffix.length > 0 ||
        (url.path.length > 0 && !text_is_word(url.path, "/-._~")) ||
        text_find(url.path, TEXT("/.")) != TEXT_NOT_FOUND ||
        text_find(url.path, TEXT("//")) != TEXT_NOT_FOUND) {
        return "must be a URL such as https://files.example.com or https://example.com/files";
    }
    *normalised =
        arena_format(arena, "%s%.*s", text_copy_lower(arena, url.origin), TEXT_FORMAT(url.path));
    return NULL;
}

static const char *parse_listen(struct arena *arena, struct text value,
                                struct listen_address *listen)
{
    bool has_host = text_has(value, ':');
    struct text port = text_cut_last(&value, ':');
    if (value.length == 0) {
        value = has_host ? TEXT("0.0.0.0") : TEXT("127.0.0.1");
    }
    struct address address;
    bool is_host =
        text_is_word(value, ".-") || (text_starts_with(value, "[") && text_ends_with(value, "]") &&
                                      address_parse(value, &address));
    if (!is_host || !text_to_integer(port, &listen->port) || listen->port < 0 ||
        listen->port > UINT16_MAX) {
        return "must be an address and a port, such as 127.0.0.1:8080 or [::]:8080";
    }
    listen->host = text_copy(arena, value);
    return NULL;
}

static struct strings split_list(struct arena *arena, struct text value)
{
    return strings_split(arena, text_is_caseless(value, "none") ? TEXT("") : value, ",; \t\n");
}

static const char *parse_addresses(struct arena *arena, struct text value,
                                   struct address_ranges *ranges)
{
    struct strings list = split_list(arena, value);
    ranges->items = ARENA_ARRAY(arena, struct address_range, list.count);
    ranges->count = list.count;
    for (size_t index = 0; index < list.count; index++) {
        if (!address_range_parse(text_of(list.items[index]), &ranges->items[index])) {
            return "must list addresses and ranges, such as 10.0.0.0/8, ::1";
        }
    }
    return NULL;
}

static const char *parse_domains(struct arena *arena, struct text value, struct strings *domains)
{
    *domains = split_list(arena, value);
    for (size_t index = 0; index < domains->count; index++) {
        domains->items[index] = domain_normalise(arena, text_of(domains->items[index]));
        if (domains->items[index] == NULL) {
            return "must list domains, such as partner.com, example.org";
        }
    }
    return NULL;
}

static const char *parse_origins(struct arena *arena, struct text value, struct strings *origins)
{
    *origins = split_list(arena, value);
    for (size_t index = 0; index < origins->count; index++) {
        struct url url;
        if (url_parse(text_of(origins->items[index]), &url) && url.path.length <= 1) {
            origins->items[index] = text_copy_lower(arena, url.origin);
        } else if (!string_equals(origins->items[index], "*")) {
            return "must list origins, such as https://app.example.com";
        }
    }
    return NULL;
}

static const char *parse_patterns(struct arena *arena, struct text value, struct strings *patterns)
{
    *patterns = split_list(arena, value);
    for (size_t index = 0; index < patterns->count; index++) {
        struct text pattern = text_of(patterns->items[index]);
        struct text stem = text_head(pattern, pattern.length - text_ends_with(pattern, "*"));
        if (stem.length > 0 && !text_is_word(stem, "_.")) {
            return "must list names, and prefixes that end in a star, such as http, acme_*";
        }
        patterns->items[index] = text_copy_lower(arena, pattern);
    }
    return NULL;
}

static const char *parse_colour(struct arena *arena, struct text value, const char **colour)
{
    text_take_prefix(&value, "#");
    const char *digits = text_copy_lower(arena, value);
    size_t length = strspn(digits, "0123456789abcdef");
    if (length != value.length || (length != strlen("rgb") && length != strlen("rrggbb"))) {
        return "must be a colour such as #0f766e";
    }
    *colour = arena_format(arena, "#%s", digits);
    return NULL;
}

const char *setting_parse(struct arena *arena, const struct setting *setting, struct text value,
                          void *member)
{
    switch (setting->type) {
    case SETTING_BOOLEAN:
        return boolean_parse(value, member) ? NULL : "must be true or false";
    case SETTING_INTEGER:
        return parse_integer(arena, setting, value, member);
    case SETTING_DURATION:
    case SETTING_SIZE:
        return parse_quantity(arena, setting, value, member);
    case SETTING_CHOICE:
        return parse_choice(arena, setting, value, member);
    case SETTING_KEY:
        return parse_key(arena, value, member);
    case SETTING_URL:
        return parse_url(arena, value, member);
    case SETTING_LISTEN:
        return parse_listen(arena, value, member);
    case SETTING_ADDRESSES:
        return parse_addresses(arena, value, member);
    case SETTING_DOMAINS:
        return parse_domains(arena, value, member);
    case SETTING_ORIGINS:
        return parse_origins(arena, value, member);
    case SETTING_COLOUR:
        return parse_colour(arena, value, member);
    case SETTING_PATTERNS:
        return parse_patterns(arena, value, member);
    case SETTING_TEXT:
        break;
    }
    *(const char **)member = text_copy(arena, value);
    return NULL;
}
