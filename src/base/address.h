/* IP addresses and ranges. An IPv4 address is stored in its IPv6-mapped form, so that both
 * notations give the same value. */
#pragma once

#include "base/text.h"

#include <netinet/in.h>
#include <sys/socket.h>

enum {
    ADDRESS_SIZE = 16
};

/* All zeroes means that there is no address, as for a command that is run locally. */
struct address {
    uint8_t bytes[ADDRESS_SIZE];
};

struct address_text {
    char string[INET6_ADDRSTRLEN + sizeof "/64"];
};

struct address_range {
    struct address first;
    unsigned prefix_bits;
};

struct address_ranges {
    struct address_range *items;
    size_t count;
};

/* The address of a socket's peer. */
struct address address_from_socket(const struct sockaddr *socket_address);

/* Reads an address, which may have brackets and a port as proxies write them. */
bool address_parse(struct text text, struct address *address);

/* Whether there is an address. */
bool address_is_set(const struct address *address);

/* The address in its standard notation. */
struct address_text address_to_text(const struct address *address);

/* The unit that rate limits and session bindings apply to: an IPv4 address, or the /64 of an IPv6
 * address, since a single subscriber gets a whole /64. */
struct address address_subscriber(const struct address *address);

/* The subscriber as "192.0.2.1" or "2001:db8::/64". */
struct address_text address_network_text(const struct address *address);

/* Reads an address or a CIDR range. */
bool address_range_parse(struct text text, struct address_range *range);

/* Whether any of the ranges holds the address. */
bool address_ranges_contain(struct address_ranges ranges, const struct address *address);

/* Whether the address is on the public internet: not loopback, private, link-local, multicast or
 * reserved, nor an IPv6 form that could embed such an IPv4 address. */
bool address_is_public(const struct address *address);
