#include "http/transport/listener.h"

#include "base/files.h"

#include <inttypes.h>
#include <netdb.h>
#include <netinet/tcp.h>

static void release_addresses(void *addresses)
{
    freeaddrinfo(addresses);
}

/* Where a name has both kinds of address, as localhost has, more clients reach the IPv4 one. */
static const struct addrinfo *prefer_ipv4(const struct addrinfo *addresses)
{
    for (const struct addrinfo *address = addresses; address != NULL; address = address->ai_next) {
        if (address->ai_family == AF_INET) {
            return address;
        }
    }
    return addresses;
}

static bool bind_and_listen(int listener, const struct addrinfo *address, int64_t *port)
{
    const int on = 1;
    const int off = 0;
    setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    /* Connections inherit this. A response is written in as few pieces as it can be, so there is
     * nothing to gain by holding one back. */
    setsockopt(listener, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    /* A socket then holds what is in flight and little more, in place of megabytes for each slow
     * reader, and what is written leaves at once and in large packets. */
    const int max_unsent = 16 * KIB;
    setsockopt(listener, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &max_unsent, sizeof max_unsent);
    if (address->ai_family == AF_INET6) {
        setsockopt(listener, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof off);
    }
    /* The port has the same place in both kinds of address. */
    struct sockaddr_in6 bound = {0};
    socklen_t size = sizeof bound;
    if (bind(listener, address->ai_addr, address->ai_addrlen) != 0 ||
        listen(listener, SOMAXCONN) != 0 ||
        getsockname(listener, (struct sockaddr *)&bound, &size) != 0) {
        return false;
    }
    *port = ntohs(bound.sin6_port);
    return true;
}

const struct error *listener_open(struct arena *arena, struct listen_address *address,
                                  int *listener)
{
    struct text host = text_of(address->host);
    if (text_take_prefix(&host, "[")) {
        host = text_cut(&host, ']');
    }
    const char *port = arena_format(arena, "%" PRId64, address->port);
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found = NULL;
    int failure = getaddrinfo(text_copy(arena, host), port, &hints, &found);
    if (failure != 0) {
        return error_fault(arena, ERROR_INTERNAL, "listen: cannot find the address of %s: %s",
                           address->host, gai_strerror(failure));
    }
    arena_defer(arena, release_addresses, found);
    const struct addrinfo *chosen = prefer_ipv4(found);
    *listener = socket(chosen->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (*listener < 0) {
        return error_from_errno(arena, "listen: cannot make a socket");
    }
    file_close_with(arena, *listener);
    if (!bind_and_listen(*listener, chosen, &address->port)) {
        const struct error *error =
            error_from_errno(arena, "cannot listen on %s:%s", address->host, port);
        return error_because(arena, error, "%s; choose another address with --listen",
                             error->cause);
    }
    return NULL;
}
