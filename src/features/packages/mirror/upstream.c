#include "features/packages/mirror/upstream.h"

#include "base/clock.h"
#include "base/text/units.h"
#include "base/text/url.h"
#include "core/blobs.h"
#include "features/integrations/integrations.h"
#include "features/packages/archive/inflater.h"
#include "features/packages/formats.h"
#include "features/packages/mirror/json_span.h"
#include "features/packages/mirror/settings.h"
#include "features/packages/rules.h"

enum {
    MAX_REDIRECTS = 5,
    MAX_DOCUMENT_SIZE = 16 * MIB,
    /* A whole fetch may take this many times mirror_timeout. */
    DOCUMENT_TIMEOUTS = 4,
    ARCHIVE_TIMEOUTS = 40,
    STATUS_GONE = 410
};

/* A GET, and how much of its body has come. */
struct transfer {
    struct arena *arena;
    const char *url;
    const char *accept;
    bool accepts_gzip; /* never for an archive, which may be mislabelled as an encoding */
    int64_t timeouts;
    struct sink sink;
    int64_t max_size;
    int64_t size;
};

static const struct error *take_within_limit(void *context, struct text piece)
{
    struct transfer *transfer = context;
    transfer->size += (int64_t)piece.length;
    if (transfer->size > transfer->max_size) {
        return error_fault(transfer->arena, ERROR_UNAVAILABLE, "the response is larger than %s",
                           size_describe(transfer->arena, transfer->max_size));
    }
    return transfer->sink.take(transfer->sink.context, piece);
}

/* The operator chose the upstream's own origin, so that may be private. It is recognised by its
 * text, which leaves no room for libcurl to find another host in the URL. */
static const struct error *aim(struct task *task, const char *target, struct fetch *fetch,
                               struct url *url)
{
    struct url upstream;
    url_parse(text_of(mirror_settings(task->settings)->pub_upstream), &upstream);
    if (!url_parse(text_of(target), url)) {
        return mirror_unavailable(task->arena, "the upstream points to an invalid URL");
    }
    if (upstream.is_https && !url->is_https) {
        return mirror_unavailable(task->arena, "the upstream points to %.*s without https",
                                  TEXT_FORMAT(url->authority));
    }
    struct text rest = text_of(target);
    bool is_own = text_take_prefix_caseless(&rest, text_copy(task->arena, upstream.origin)) &&
                  text_starts_with(rest, "/");
    fetch->url = target;
    fetch->refuses_private =
        !is_own && !integration_settings(task->settings)->webhook_allow_private;
    return NULL;
}

/* A cause names only the host, since the rest of a URL may be a signature. */
static const struct error *explain(struct arena *arena, const struct url *url,
                                   const struct error *error)
{
    const char *reason = error == &error_private_address
                             ? "its address is private, and webhook_allow_private is off"
                             : error_explain(error);
    return mirror_unavailable(arena, "cannot fetch from %.*s: %s", TEXT_FORMAT(url->authority),
                              reason);
}

/* Follows redirects, and gives the last response. */
static const struct error *get(struct task *task, struct fetcher *fetcher,
                               struct transfer *transfer, struct fetched *fetched)
{
    int64_t timeout = mirror_settings(task->settings)->mirror_timeout;
    int64_t deadline = clock_steady() + transfer->timeouts * timeout;
    struct fetch fetch = {.method = "GET",
                          .headers = {&transfer->accept, 1},
                          .accepts_gzip = transfer->accepts_gzip,
                          .stall_timeout = timeout,
                          .sink = {take_within_limit, transfer}};
    const char *target = transfer->url;
    for (int redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
        struct url url;
        TRY(aim(task, target, &fetch, &url));
        fetch.timeout = MAXIMUM(deadline - clock_steady(), 1);
        const struct error *error = fetch_run(fetcher, task->arena, &fetch, fetched);
        if (error != NULL) {
            return explain(task->arena, &url, error);
        }
        if (fetched->redirect_url == NULL) {
            return NULL;
        }
        target = fetched->redirect_url;
    }
    return mirror_unavailable(task->arena, "the upstream redirects more than %d times",
                              MAX_REDIRECTS);
}

static const struct error *require_ok(struct arena *arena, int status)
{
    return status == STATUS_OK ? NULL
                               : mirror_unavailable(arena, "the upstream answered %d", status);
}

/* Another Postern's repository answers 401 for every name that is not public there, and is known by
 * the help page that it points to. Any other 401, also that of a Postern's mirror, says nothing
 * about the package. */
static bool says_absent(struct task *task, const struct fetched *fetched)
{
    if (fetched->status != STATUS_UNAUTHORIZED) {
        return fetched->status == STATUS_NOT_FOUND || fetched->status == STATUS_GONE;
    }
    struct text object;
    if (text_ends_with(text_of(mirror_settings(task->settings)->pub_upstream), MIRROR_PATH) ||
        !json_span_check(fetched->body, &object)) {
        return false;
    }
    const char *docs = json_span_string(task->arena, json_span_member(object, "docs"));
    return text_ends_with(text_of(docs), HELP_PAGE);
}

static const struct error *add_to_buffer(void *buffer, struct text piece)
{
    buffer_add(buffer, piece);
    return NULL;
}

const struct error *upstream_get_document(struct task *task, struct fetcher *fetcher,
                                          enum mirror_kind kind, const char *name,
                                          struct text *body)
{
    struct buffer buffer = buffer_new(task->arena, MAX_DOCUMENT_SIZE);
    struct transfer transfer = {
        .arena = task->arena,
        .url = arena_format(task->arena, "%s/api/packages/%s%s",
                            mirror_settings(task->settings)->pub_upstream, name,
                            kind == MIRROR_ADVISORIES ? "/advisories" : ""),
        .accept = "Accept: " PUB_MEDIA_TYPE,
        .accepts_gzip = true,
        .timeouts = DOCUMENT_TIMEOUTS,
        .sink = {add_to_buffer, &buffer},
        .max_size = MAX_DOCUMENT_SIZE,
    };
    struct fetched fetched = {0};
    TRY(get(task, fetcher, &transfer, &fetched));
    if (says_absent(task, &fetched)) {
        *body = (struct text){0};
        return NULL;
    }
    *body = buffer.length > 0 ? buffer_text(&buffer) : TEXT("");
    return require_ok(task->arena, fetched.status);
}

/* Without a hash, gzip's own checksum and length show whether the archive is whole. */
static const struct error *check_gzip(struct task *task, const struct spool *spool)
{
    struct inflater *inflater = inflater_new(task->arena, spool->descriptor);
    int64_t max_size = package_settings(task->settings)->package_max_unpacked;
    struct text piece;
    do {
        if (!inflater_read(inflater, &piece)) {
            return mirror_unavailable(task->arena, "the upstream's archive is damaged: %s",
                                      inflater_failure(inflater));
        }
        if (inflater_size(inflater) > max_size) {
            return mirror_unavailable(task->arena,
                                      "the upstream's archive exceeds package_max_unpacked");
        }
    } while (piece.length > 0);
    return NULL;
}

const struct error *upstream_get_archive(struct task *task, struct fetcher *fetcher,
                                         const struct mirror_item *item, struct spool **spool)
{
    TRY(blobs_start_spool(task, spool));
    struct transfer transfer = {
        .arena = task->arena,
        .url = item->url,
        .accept = "Accept: */*",
        .timeouts = ARCHIVE_TIMEOUTS,
        .sink = spool_sink(*spool),
        .max_size = package_settings(task->settings)->package_max_upload,
    };
    struct fetched fetched = {0};
    TRY(get(task, fetcher, &transfer, &fetched));
    TRY(require_ok(task->arena, fetched.status));
    spool_finish(*spool);
    if (item->sha256 == NULL) {
        return check_gzip(task, *spool);
    }
    if (!string_equals((*spool)->sha256, item->sha256)) {
        return mirror_unavailable(task->arena,
                                  "the upstream's archive does not match its archive_sha256");
    }
    return NULL;
}
