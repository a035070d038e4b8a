/* The server's certificate, which can be replaced while connections go on under the old one. */
#pragma once

#include "config/settings.h"

struct tls;
struct certificate;

/* Loads tls_cert and tls_key. They are released with the arena. */
const struct error *tls_load(struct arena *arena, const struct settings *settings,
                             struct tls **loaded) MUST_CHECK;

/* Reads both files again. After an error the old certificate stays. */
const struct error *tls_reload(struct tls *tls, struct arena *arena) MUST_CHECK;

/* The PEM text of the first certificate and its key, which the HTTP library needs in order to
 * start. */
const char *tls_first_certificate(const struct tls *tls);
const char *tls_first_key(const struct tls *tls);

/* Gives the current certificate to a GnuTLS session before its handshake. Release it afterwards. */
struct certificate *tls_attach(struct tls *tls, void *session);
void certificate_release(struct certificate *certificate);
