/* The address of the client, seen through the proxies that are trusted. */
#pragma once

#include "route/exchange.h"

/* Returns the first hop from the right of X-Forwarded-For that is not a trusted proxy. Whatever is
 * further left was written by the client. A hop that is no address ends the walk at the proxy that
 * passed it on. */
struct address client_address_of(struct address peer, struct text forwarded_for,
                                 struct address_ranges trusted);

/* The guard that sets task.actor.address. */
const struct error *client_address_resolve(struct request *request);
