#include "http/request.h"

#define NAMED(literal)               \
    {                                \
        literal, sizeof(literal) - 1 \
    }

/* Joining the values of a repeated header copies them each time, so the joined length is
 * limited. */
enum {
    MAX_JOINED_HEADER_LENGTH = 2 * KIB
};

static const struct text header_names[HEADER_COUNT] = {
    [HEADER_HOST] = NAMED("Host"),
    [HEADER_REFERER] = NAMED("Referer"),
    [HEADER_USER_AGENT] = NAMED("User-Agent"),
    [HEADER_ORIGIN] = NAMED("Origin"),
    [HEADER_RANGE] = NAMED("Range"),
    [HEADER_IF_RANGE] = NAMED("If-Range"),
    [HEADER_IF_MATCH] = NAMED("If-Match"),
    [HEADER_IF_NONE_MATCH] = NAMED("If-None-Match"),
    [HEADER_IF_MODIFIED_SINCE] = NAMED("If-Modified-Since"),
    [HEADER_IF_UNMODIFIED_SINCE] = NAMED("If-Unmodified-Since"),
    [HEADER_CONTENT_TYPE] = NAMED("Content-Type"),
    [HEADER_CONTENT_LENGTH] = NAMED("Content-Length"),
    [HEADER_CONTENT_ENCODING] = NAMED("Content-Encoding"),
    [HEADER_TRANSFER_ENCODING] = NAMED("Transfer-Encoding"),
    [HEADER_ACCEPT] = NAMED("Accept"),
    [HEADER_ACCEPT_ENCODING] = NAMED("Accept-Encoding"),
    [HEADER_AUTHORIZATION] = NAMED("Authorization"),
    [HEADER_COOKIE] = NAMED("Cookie"),
    [HEADER_X_CSRF_TOKEN] = NAMED("X-CSRF-Token"),
    [HEADER_X_API_KEY] = NAMED("X-API-Key"),
    [HEADER_X_FORWARDED_FOR] = NAMED("X-Forwarded-For"),
    [HEADER_IDEMPOTENCY_KEY] = NAMED("Idempotency-Key"),
    [HEADER_SEC_PURPOSE] = NAMED("Sec-Purpose"),
    [HEADER_PURPOSE] = NAMED("Purpose"),
    [HEADER_X_HTTP_METHOD_OVERRIDE] = NAMED("X-HTTP-Method-Override"),
    [HEADER_TUS_RESUMABLE] = NAMED("Tus-Resumable"),
    [HEADER_UPLOAD_LENGTH] = NAMED("Upload-Length"),
    [HEADER_UPLOAD_OFFSET] = NAMED("Upload-Offset"),
    [HEADER_UPLOAD_METADATA] = NAMED("Upload-Metadata"),
    [HEADER_STRIPE_SIGNATURE] = NAMED("Stripe-Signature"),
};

/* A value that is too long loses its start, since the end of X-Forwarded-For is the part that can
 * be trusted. */
static const char *join_values(struct arena *arena, struct text earlier, char separator,
                               struct text later)
{
    size_t excess = earlier.length - MINIMUM(earlier.length, MAX_JOINED_HEADER_LENGTH);
    return arena_format(arena, "%s%s%c %.*s", excess > 0 ? "?" : "", earlier.bytes + excess,
                        separator, TEXT_FORMAT(later));
}

void request_add_header(struct request *request, struct text name, struct text value)
{
    const char *country_header = request->task.settings->country_header;
    if (country_header != NULL && text_is_caseless(name, country_header)) {
        request->country_header = text_copy(request->task.arena, text_trim(value));
    }
    for (size_t index = 0; index < HEADER_COUNT; index++) {
        if (name.length != header_names[index].length ||
            !text_equals_caseless(name, header_names[index])) {
            continue;
        }
        const char **header = &request->headers[index];
        struct text trimmed = text_trim(value);
        if (*header != NULL) {
            *header = join_values(request->task.arena, text_of(*header),
                                  index == HEADER_COOKIE ? ';' : ',', trimmed);
        } else if (trimmed.length == value.length) {
            *header = value.bytes;
        } else {
            *header = text_copy(request->task.arena, trimmed);
        }
        return;
    }
}

int64_t request_content_length(const struct request *request)
{
    int64_t length = 0;
    return text_to_integer(text_of(request->headers[HEADER_CONTENT_LENGTH]), &length) ? length : -1;
}

bool request_has_body(const struct request *request)
{
    return request->headers[HEADER_TRANSFER_ENCODING] != NULL ||
           (request->headers[HEADER_CONTENT_LENGTH] != NULL &&
            request_content_length(request) != 0);
}

bool request_accepts(const struct request *request, const char *type)
{
    return text_find(text_of(request->headers[HEADER_ACCEPT]), text_of(type)) != TEXT_NOT_FOUND;
}

void request_redirect(struct request *request, const char *path)
{
    struct text base = request->task.settings->base_path;
    response_with_bytes(&request->response, STATUS_SEE_OTHER, "text/plain", TEXT(""));
    response_set_header(&request->response, "Location",
                        arena_format(request->task.arena, "%.*s%s", TEXT_FORMAT(base), path));
}
