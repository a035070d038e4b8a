/* The parts of http and https URLs, domain names and email addresses. */
#pragma once

#include "base/text.h"

/* Views into the parsed text. */
struct url {
    bool is_https;
    bool has_user;
    struct text origin;    /* scheme://host:port */
    struct text authority; /* host:port */
    struct text host;      /* an IPv6 address keeps its brackets */
    struct text path;      /* may be empty */
    struct text suffix;    /* the query and fragment, with their '?' or '#' */
};

/* Splits an absolute URL where a browser would. False if it is not http(s) or its host is bad. */
bool url_parse(struct text text, struct url *url);

/* Extracts the domain from input such as "https://Partner.com/", "*.partner.com" or
 * "bücher.example", in lower case and in the ASCII form that browsers send. Returns NULL if the
 * input is not a domain. */
const char *domain_normalise(struct arena *arena, struct text typed);

/* Whether `host` is `domain`, a result of domain_normalise(), or a subdomain of it. */
bool domain_covers(const char *domain, struct text host);

/* Whether valid UTF-8 is one plain email address, without a display name, quotes or comments. */
bool email_is_valid(struct arena *arena, struct text email);

/* Returns the address with its domain as domain_normalise() gives it, which every mail server
 * takes. Text that is not an address is returned as it is. */
const char *email_with_ascii_domain(struct arena *arena, const char *email);

/* Returns the one spelling that all ways to type an address share: in lower case, and with its
 * domain in its own script. Text that is not an address is only put in lower case. */
const char *email_canonical(struct arena *arena, const char *email);
