#include "net/smtp.h"

#include "base/memory.h"
#include "net/handle.h"

#include <inttypes.h>

enum {
    TIMEOUT = 15 * SECOND
};

static size_t read_message(char *bytes, size_t size, size_t count, void *context)
{
    struct text *rest = context;
    struct text piece = text_head(*rest, size * count);
    memcpy(bytes, piece.bytes, piece.length);
    *rest = text_skip(*rest, piece.length);
    return piece.length;
}

const struct error *smtp_send(struct fetcher *fetcher, struct arena *arena,
                              const struct smtp_envelope *envelope)
{
    const char *url =
        arena_format(arena, "%s://%s:%" PRId64, envelope->security == SMTP_TLS ? "smtps" : "smtp",
                     envelope->host, envelope->port);
    CURL *handle = memory_require(curl_easy_init());
    struct curl_slist *recipients = memory_require(curl_slist_append(NULL, envelope->to));
    struct text rest = envelope->message;
    handle_prepare(handle, arena, url, (struct strings){0});
    curl_easy_setopt(handle, CURLOPT_PROTOCOLS_STR, "smtp,smtps");
    curl_easy_setopt(handle, CURLOPT_TIMEOUT_MS, (long)TIMEOUT);
    /* Connecting includes the greeting and the login, which many servers delay on purpose. */
    curl_easy_setopt(handle, CURLOPT_CONNECTTIMEOUT_MS, (long)TIMEOUT);
    curl_easy_setopt(handle, CURLOPT_USE_SSL,
                     (long)(envelope->security == SMTP_PLAIN ? CURLUSESSL_NONE : CURLUSESSL_ALL));
    curl_easy_setopt(handle, CURLOPT_USERNAME, envelope->username);
    curl_easy_setopt(handle, CURLOPT_PASSWORD,
                     envelope->username == NULL ? NULL : envelope->password);
    curl_easy_setopt(handle, CURLOPT_MAIL_FROM, envelope->from);
    curl_easy_setopt(handle, CURLOPT_MAIL_RCPT, recipients);
    curl_easy_setopt(handle, CURLOPT_UPLOAD, 1L);
    curl_easy_setopt(handle, CURLOPT_READFUNCTION, read_message);
    curl_easy_setopt(handle, CURLOPT_READDATA, &rest);
    const struct error *error = handle_perform(fetcher, handle, arena);
    curl_easy_cleanup(handle);
    curl_slist_free_all(recipients);
    return error;
}
