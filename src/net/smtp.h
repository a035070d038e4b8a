/* Sends a finished message to a mail server. */
#pragma once

#include "net/fetch.h"

enum smtp_security {
    SMTP_STARTTLS, /* required, not opportunistic */
    SMTP_TLS,
    SMTP_PLAIN
};

struct smtp_envelope {
    const char *host;
    int64_t port;
    enum smtp_security security;
    const char *username; /* NULL to skip authentication */
    const char *password;
    const char *from;
    const char *to;
    struct text message; /* with CRLF line ends */
};

/* Sends the message. An error's cause quotes the mail server or the network failure. */
const struct error *smtp_send(struct fetcher *fetcher, struct arena *arena,
                              const struct smtp_envelope *envelope) MUST_CHECK;
