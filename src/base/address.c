#include "base/address.h"

#include <arpa/inet.h>
#include <limits.h>

enum {
    IPV4_SIZE = 4,
    IPV4_OFFSET = 12,
    SUBSCRIBER_SIZE = 8,
    IPV4_BITS = 32,
    IPV6_BITS = 128
};

static const struct address ipv4_prefix = {{[IPV4_OFFSET - 2] = UINT8_MAX, UINT8_MAX}};

static bool is_ipv4(const struct address *address)
{
    return memcmp(address->bytes, ipv4_prefix.bytes, IPV4_OFFSET) == 0;
}

struct address address_from_socket(const struct sockaddr *socket_address)
{
    struct address address = ipv4_prefix;
    const char *bytes = (const char *)socket_address;
    if (socket_address->sa_family == AF_INET6) {
        memcpy(address.bytes, bytes + offsetof(struct sockaddr_in6, sin6_addr), ADDRESS_SIZE);
    } else {
        memcpy(address.bytes + IPV4_OFFSET, bytes + offsetof(struct sockaddr_in, sin_addr),
               IPV4_SIZE);
    }
    return address;
}

static bool parse_bare(struct text text, struct address *address)
{
    struct address_text copy = {""};
    if (text.length >= sizeof copy.string || text_has(text, '\0')) {
        return false;
    }
    memcpy(copy.string, text.bytes, text.length);
    *address = ipv4_prefix;
    return inet_pton(AF_INET, copy.string, address->bytes + IPV4_OFFSET) == 1 ||
           inet_pton(AF_INET6, copy.string, address->bytes) == 1;
}

static bool is_port(struct text text)
{
    int64_t port = 0;
    return text_to_integer(text, &port) && port >= 0 && port <= UINT16_MAX;
}

bool address_parse(struct text text, struct address *address)
{
    text = text_trim(text);
    if (text_has(text, ']') && text_take_prefix(&text, "[")) {
        return parse_bare(text_cut(&text, ']'), address) &&
               (text.length == 0 || (text_take_prefix(&text, ":") && is_port(text)));
    }
    return parse_bare(text, address) ||
           (parse_bare(text_cut(&text, ':'), address) && is_port(text));
}

bool address_is_set(const struct address *address)
{
    static const struct address none = {{0}};
    return memcmp(address, &none, sizeof none) != 0;
}

/* inet_ntop() goes through sprintf(), which is slow for something that each rate limit needs. */
static void write_ipv4(const unsigned char *bytes, char *end)
{
    const int base = 10;
    for (size_t index = 0; index < ADDRESS_SIZE - IPV4_OFFSET; index++) {
        if (index > 0) {
            *end++ = '.';
        }
        for (int place = base * base; place > 0; place /= base) {
            if (bytes[index] >= place || place == 1) {
                *end++ = (char)('0' + bytes[index] / place % base);
            }
        }
    }
    *end = '\0';
}

struct address_text address_to_text(const struct address *address)
{
    struct address_text text = {""};
    if (is_ipv4(address)) {
        write_ipv4(address->bytes + IPV4_OFFSET, text.string);
    } else {
        inet_ntop(AF_INET6, address->bytes, text.string, sizeof text.string);
    }
    return text;
}

struct address address_subscriber(const struct address *address)
{
    struct address subscriber = *address;
    if (!is_ipv4(address)) {
        memset(subscriber.bytes + SUBSCRIBER_SIZE, 0, ADDRESS_SIZE - SUBSCRIBER_SIZE);
    }
    return subscriber;
}

struct address_text address_network_text(const struct address *address)
{
    struct address subscriber = address_subscriber(address);
    struct address_text text = address_to_text(&subscriber);
    if (!is_ipv4(address)) {
        memcpy(text.string + strlen(text.string), "/64", sizeof "/64");
    }
    return text;
}

bool address_range_parse(struct text text, struct address_range *range)
{
    bool has_prefix = text_has(text, '/');
    struct text first = text_cut(&text, '/');
    int64_t max_bits = text_has(first, ':') ? IPV6_BITS : IPV4_BITS;
    int64_t bits = max_bits;
    if (!parse_bare(first, &range->first) || (has_prefix && !text_to_integer(text, &bits)) ||
        bits < 0 || bits > max_bits) {
        return false;
    }
    range->prefix_bits = (unsigned)(bits + IPV6_BITS - max_bits);
    return true;
}

static bool range_contains(const struct address_range *range, const struct address *address)
{
    unsigned whole_bytes = range->prefix_bits / CHAR_BIT;
    unsigned extra_bits = range->prefix_bits % CHAR_BIT;
    if (memcmp(range->first.bytes, address->bytes, whole_bytes) != 0) {
        return false;
    }
    if (extra_bits == 0) {
        return true;
    }
    int difference = range->first.bytes[whole_bytes] ^ address->bytes[whole_bytes];
    return difference >> (CHAR_BIT - extra_bits) == 0;
}

bool address_ranges_contain(struct address_ranges ranges, const struct address *address)
{
    for (size_t index = 0; index < ranges.count; index++) {
        if (range_contains(&ranges.items[index], address)) {
            return true;
        }
    }
    return false;
}

bool address_is_public(const struct address *address)
{
    static const char *const spaces[] = {"0.0.0.0/0", "2000::/3"};
    static const char *const exceptions[] = {
        "0.0.0.0/8",      "10.0.0.0/8",    "100.64.0.0/10", "127.0.0.0/8",
        "169.254.0.0/16", "172.16.0.0/12", "192.0.0.0/24",  "192.168.0.0/16",
        "198.18.0.0/15",  "224.0.0.0/3",   "2001::/32",     "2002::/16",
    };
    struct address_range range;
    bool is_public = false;
    for (size_t index = 0; index < COUNT_OF(spaces); index++) {
        is_public = is_public || (address_range_parse(text_of(spaces[index]), &range) &&
                                  range_contains(&range, address));
    }
    for (size_t index = 0; index < COUNT_OF(exceptions); index++) {
        is_public = is_public && address_range_parse(text_of(exceptions[index]), &range) &&
                    !range_contains(&range, address);
    }
    return is_public;
}
