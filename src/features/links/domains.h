/* The domains that a permanent link is bound to. */
#pragma once

#include "base/error.h"

enum {
    MAX_DOMAINS = 50
};

/* Normalises what people typed, drops repeats, and joins the rest with commas for storing. */
const struct error *domains_to_store(struct arena *arena, struct strings typed,
                                     const char **stored) MUST_CHECK;

/* Whether `url`, a Referer or an Origin, is on one of the domains or their subdomains. */
bool domains_allow(struct strings domains, struct text url);

/* Formats the domains as sources for frame-ancestors, with any port and either scheme. An empty
 * list gives "*". */
const char *domains_as_sources(struct arena *arena, struct strings domains);
