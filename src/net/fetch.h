/* Outgoing HTTP, as blocking calls. No redirect is followed, and no proxy is used. */
#pragma once

#include "base/error.h"

/* A pool of connections, which any thread may use. */
struct fetcher;

/* Takes a body piece by piece. An error ends the transfer. */
struct sink {
    const struct error *(*take)(void *context, struct text piece);
    void *context;
};

struct fetch {
    const char *method;
    const char *url;
    struct strings headers; /* "Name: value" */
    int64_t stall_timeout;  /* if set, how long no byte of either body may move */
    struct text body;
    struct file_range {
        int descriptor;
        int64_t offset;
        int64_t length;
    } const *file;    /* if set, the body comes from there */
    struct sink sink; /* if set, gets the body of a success */
    int64_t timeout;  /* for the whole request; with 0, only a stall ends it */
    bool refuses_private;
    bool accepts_gzip;  /* the body may come compressed, and is decompressed on arrival */
    bool only_connects; /* makes the connection and its TLS handshake, and sends no request */
};

struct fetched_header {
    const struct fetched_header *next;
    const char *name;
    const char *value;
};

struct fetched {
    int status;
    const struct fetched_header *headers;
    struct text body;         /* truncated if long, empty if a sink took it; followed by a NUL */
    const char *redirect_url; /* where a redirect leads, as an absolute URL; or NULL */
    int64_t length;
    int64_t modified_at;
    int64_t retry_after; /* the pause that Retry-After asks for, up to a year; or 0 */
};

/* The error of a fetch with `refuses_private` whose host has only private addresses. */
extern const struct error error_private_address;

/* Returns a fetcher that is freed with the arena. It trusts the CAs in `ca_file`, which may be
 * NULL, and those in the system's folder of certificates. */
struct fetcher *fetcher_new(struct arena *arena, const char *ca_file);

/* Makes running requests fail within a second, and later ones at once. */
void fetcher_interrupt(struct fetcher *fetcher);

/* Makes the request. A response with any status counts as success. No response, or a stalled one,
 * gives the kind ERROR_UNAVAILABLE. */
const struct error *fetch_run(struct fetcher *fetcher, struct arena *arena,
                              const struct fetch *fetch, struct fetched *fetched) MUST_CHECK;

/* The value of a response's header, whose name may be in any letter case; or NULL. */
const char *fetched_header(const struct fetched *fetched, const char *name);

/* The pause before a retry, after this many failures in a row: exponential back-off with jitter. */
int64_t fetch_backoff(int failures);

/* Blocks for `duration`. Returns false, and early, if the fetcher is interrupted. */
bool fetcher_sleep(struct fetcher *fetcher, int64_t duration);

/* Whether the status is 2xx. */
bool status_is_success(int status);

/* Whether the status reports a transient failure, so that a retry may succeed. */
bool status_is_transient(int status);
