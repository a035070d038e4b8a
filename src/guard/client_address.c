#include "guard/client_address.h"

#include "base/log.h"
#include "guard/state.h"

struct address client_address_of(struct address peer, struct text forwarded_for,
                                 struct address_ranges trusted)
{
    struct address client = peer;
    struct address hop;
    while (address_ranges_contain(trusted, &client) &&
           address_parse(text_cut_last(&forwarded_for, ','), &hop) && address_is_set(&hop)) {
        client = hop;
    }
    return client;
}

const struct error *client_address_resolve(struct request *request)
{
    const char *forwarded_for = request->headers[HEADER_X_FORWARDED_FOR];
    struct address_ranges trusted = request->task.settings->trusted_proxies;
    request->task.actor.address = client_address_of(request->peer, text_of(forwarded_for), trusted);
    if (request->country_header != NULL && address_ranges_contain(trusted, &request->peer)) {
        request->task.actor.country = request->country_header;
    }
    if (forwarded_for != NULL && !address_ranges_contain(trusted, &request->peer) &&
        !atomic_exchange(&request->pipeline->guard_state->has_warned_of_proxy, true)) {
        log_warning("ignoring X-Forwarded-For from %s; if that is your proxy, add it to "
                    "trusted_proxies, or all its clients share one rate limit",
                    address_to_text(&request->peer).string);
    }
    return NULL;
}
