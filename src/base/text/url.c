#include "base/text/url.h"

#include "base/text/unicode.h"

#include <idn2.h>

enum {
    MAX_DOMAIN_LENGTH = 253,
    MAX_LABEL_LENGTH = 63,
    MAX_EMAIL_LENGTH = 254,
    MAX_MAILBOX_LENGTH = 64
};

static size_t length_before(struct text text, const char *stops)
{
    size_t length = strnlen(text.bytes, text.length);
    for (; *stops != '\0'; stops++) {
        const char *stop = memchr(text.bytes, *stops, length);
        length = stop == NULL ? length : (size_t)(stop - text.bytes);
    }
    return length;
}

/* Splits what follows the scheme. Browsers end the host at a backslash too. */
static void split(struct text rest, struct url *url)
{
    struct text before_host = text_head(rest, length_before(rest, "/\\?#"));
    rest = text_skip(rest, before_host.length);
    url->path = text_head(rest, length_before(rest, "?#"));
    url->suffix = text_skip(rest, url->path.length);
    url->has_user = text_has(before_host, '@');
    url->authority = text_cut_last(&before_host, '@');
    bool is_bracketed = text_starts_with(url->authority, "[");
    size_t length = length_before(url->authority, is_bracketed ? "]" : ":");
    url->host = text_head(url->authority, is_bracketed ? length + 1 : length);
}

static bool has_valid_port(const struct url *url)
{
    struct text rest = text_skip(url->authority, url->host.length);
    int64_t port = 0;
    return rest.length == 0 || (text_take_prefix(&rest, ":") && text_to_integer(rest, &port) &&
                                port >= 0 && port <= UINT16_MAX);
}

static bool is_ipv6_literal(struct text host)
{
    return text_starts_with(host, "[") && text_ends_with(host, "]") &&
           text_is_word(text_skip(text_head(host, host.length - 1), 1), ":.");
}

bool url_parse(struct text text, struct url *url)
{
    struct text rest = text;
    url->is_https = text_take_prefix_caseless(&rest, "https://");
    if (!url->is_https && !text_take_prefix_caseless(&rest, "http://")) {
        return false;
    }
    split(rest, url);
    url->origin = text_head(text, (size_t)(url->path.bytes - text.bytes));
    return has_valid_port(url) && (text_is_word(url->host, ".-_") || is_ipv6_literal(url->host));
}

static bool has_valid_labels(struct text domain)
{
    if (domain.length == 0 || domain.length > MAX_DOMAIN_LENGTH || text_ends_with(domain, ".")) {
        return false;
    }
    while (domain.length > 0) {
        struct text label = text_cut(&domain, '.');
        if (label.length > MAX_LABEL_LENGTH || !text_is_word(label, "-_")) {
            return false;
        }
    }
    return true;
}

static struct text without_root_dot(struct text host)
{
    return text_ends_with(host, ".") ? text_head(host, host.length - 1) : host;
}

const char *domain_normalise(struct arena *arena, struct text typed)
{
    if (!text_take_prefix_caseless(&typed, "https://") &&
        !text_take_prefix_caseless(&typed, "http://")) {
        text_take_prefix(&typed, "//");
    }
    if (!text_take_prefix(&typed, "*.")) {
        text_take_prefix(&typed, ".");
    }
    struct url url;
    split(typed, &url);
    if (url.has_user || !has_valid_port(&url) || text_has(typed, '\0')) {
        return NULL;
    }
    char *domain = text_copy_lower(arena, without_root_dot(url.host));
    if (is_ipv6_literal(url.host) || has_valid_labels(text_of(domain))) {
        return domain;
    }
    char *ascii = NULL;
    if (idn2_to_ascii_8z(domain, &ascii, IDN2_NFC_INPUT | IDN2_NONTRANSITIONAL) != IDN2_OK) {
        return NULL;
    }
    arena_defer(arena, idn2_free, ascii);
    return has_valid_labels(text_of(ascii)) ? ascii : NULL;
}

bool domain_covers(const char *domain, struct text host)
{
    struct text wanted = text_of(domain);
    host = without_root_dot(host);
    if (host.length < wanted.length) {
        return false;
    }
    size_t extra = host.length - wanted.length;
    return (extra == 0 || (extra > 1 && host.bytes[extra - 1] == '.')) &&
           text_equals_caseless(text_skip(host, extra), wanted);
}

static bool has_any(struct text text, const char *bytes)
{
    return length_before(text, bytes) < text.length;
}

bool email_is_valid(struct arena *arena, struct text email)
{
    struct text domain = email;
    struct text mailbox = text_cut(&domain, '@');
    if (email.length > MAX_EMAIL_LENGTH || mailbox.length > MAX_MAILBOX_LENGTH ||
        text_has_control(email) || has_any(email, " \"(),:;<>[\\]") || has_any(domain, "@/?#*") ||
        !text_has(domain, '.') || text_find(email, TEXT("..")) != TEXT_NOT_FOUND) {
        return false;
    }
    return mailbox.length > 0 && !text_starts_with(mailbox, ".") && !text_ends_with(mailbox, ".") &&
           !text_starts_with(domain, ".") && !text_ends_with(domain, ".") &&
           domain_normalise(arena, domain) != NULL;
}

const char *email_with_ascii_domain(struct arena *arena, const char *email)
{
    struct text domain = text_of(email);
    if (!email_is_valid(arena, domain)) {
        return email;
    }
    struct text mailbox = text_cut(&domain, '@');
    return arena_format(arena, "%.*s@%s", TEXT_FORMAT(mailbox), domain_normalise(arena, domain));
}

const char *email_canonical(struct arena *arena, const char *email)
{
    const char *ascii = email_with_ascii_domain(arena, unicode_lower(arena, text_of(email)));
    struct text domain = text_of(ascii);
    struct text mailbox = text_cut(&domain, '@');
    char *decoded = NULL;
    if (!email_is_valid(arena, text_of(ascii)) ||
        idn2_to_unicode_8z8z(text_copy(arena, domain), &decoded, 0) != IDN2_OK) {
        return ascii;
    }
    arena_defer(arena, idn2_free, decoded);
    /* Made-up Punycode can decode to text that is another domain, or none. */
    const char *readable = arena_format(arena, "%.*s@%s", TEXT_FORMAT(mailbox), decoded);
    return string_equals(email_with_ascii_domain(arena, readable), ascii) ? readable : ascii;
}
