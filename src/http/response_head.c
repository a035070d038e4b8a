#include "http/response_head.h"

#include "base/log.h"

static const char *status_line(enum status status)
{
    switch (status) {
    case STATUS_OK:
        return "HTTP/1.1 200 OK\r\n";
    case STATUS_CREATED:
        return "HTTP/1.1 201 Created\r\n";
    case STATUS_NO_CONTENT:
        return "HTTP/1.1 204 No Content\r\n";
    case STATUS_PARTIAL_CONTENT:
        return "HTTP/1.1 206 Partial Content\r\n";
    case STATUS_MOVED_PERMANENTLY:
        return "HTTP/1.1 301 Moved Permanently\r\n";
    case STATUS_FOUND:
        return "HTTP/1.1 302 Found\r\n";
    case STATUS_SEE_OTHER:
        return "HTTP/1.1 303 See Other\r\n";
    case STATUS_NOT_MODIFIED:
        return "HTTP/1.1 304 Not Modified\r\n";
    case STATUS_BAD_REQUEST:
        return "HTTP/1.1 400 Bad Request\r\n";
    case STATUS_UNAUTHORIZED:
        return "HTTP/1.1 401 Unauthorized\r\n";
    case STATUS_FORBIDDEN:
        return "HTTP/1.1 403 Forbidden\r\n";
    case STATUS_NOT_FOUND:
        return "HTTP/1.1 404 Not Found\r\n";
    case STATUS_METHOD_NOT_ALLOWED:
        return "HTTP/1.1 405 Method Not Allowed\r\n";
    case STATUS_CONFLICT:
        return "HTTP/1.1 409 Conflict\r\n";
    case STATUS_PRECONDITION_FAILED:
        return "HTTP/1.1 412 Precondition Failed\r\n";
    case STATUS_CONTENT_TOO_LARGE:
        return "HTTP/1.1 413 Content Too Large\r\n";
    case STATUS_URI_TOO_LONG:
        return "HTTP/1.1 414 URI Too Long\r\n";
    case STATUS_UNSUPPORTED_MEDIA_TYPE:
        return "HTTP/1.1 415 Unsupported Media Type\r\n";
    case STATUS_RANGE_NOT_SATISFIABLE:
        return "HTTP/1.1 416 Range Not Satisfiable\r\n";
    case STATUS_UNPROCESSABLE_CONTENT:
        return "HTTP/1.1 422 Unprocessable Content\r\n";
    case STATUS_LOCKED:
        return "HTTP/1.1 423 Locked\r\n";
    case STATUS_TOO_MANY_REQUESTS:
        return "HTTP/1.1 429 Too Many Requests\r\n";
    case STATUS_HEADERS_TOO_LARGE:
        return "HTTP/1.1 431 Request Header Fields Too Large\r\n";
    case STATUS_SERVICE_UNAVAILABLE:
        return "HTTP/1.1 503 Service Unavailable\r\n";
    case STATUS_INSUFFICIENT_STORAGE:
        return "HTTP/1.1 507 Insufficient Storage\r\n";
    case STATUS_INTERNAL_SERVER_ERROR:
        break;
    }
    return "HTTP/1.1 500 Internal Server Error\r\n";
}

struct text response_write_headers(const struct response *response)
{
    size_t size = 1;
    for (const struct header *header = response->headers; header != NULL; header = header->next) {
        struct text value = text_of(header->value);
        if (text_has(value, '\r') || text_has(value, '\n')) {
            log_error("cannot send the header %s", header->name);
            return TEXT("");
        }
        size += strlen(header->name) + value.length + strlen(": \r\n");
    }
    char *start = arena_reserve(response->arena, size);
    char *end = start;
    for (const struct header *header = response->headers; header != NULL; header = header->next) {
        end = stpcpy(stpcpy(stpcpy(stpcpy(end, header->name), ": "), header->value), "\r\n");
    }
    return (struct text){start, (size_t)(end - start)};
}

static struct text write_framing(const struct response *response, bool is_chunked)
{
    if (response->body == BODY_PRODUCED || response->status == STATUS_NO_CONTENT) {
        return is_chunked ? TEXT("Transfer-Encoding: chunked\r\n") : TEXT("");
    }
    int64_t length =
        response->body == BODY_BYTES ? (int64_t)response->bytes.length : response->extent.length;
    struct text digits = text_of_integer(response->arena, length);
    return TEXT_JOIN(response->arena, TEXT("Content-Length: "), digits, TEXT("\r\n"));
}

bool response_head_write(const struct response *response, bool is_chunked, struct text *head)
{
    struct text headers = response_write_headers(response);
    struct text framing = write_framing(response, is_chunked);
    *head = TEXT_JOIN(response->arena, text_of(status_line(response->status)),
                      response->written_headers, headers, framing);
    return headers.length > 0 || response->headers == NULL;
}

const struct shared_response *response_share(struct arena *arena, const struct response *response)
{
    struct text head;
    if (!response_head_write(response, false, &head)) {
        return NULL;
    }
    struct shared_response *shared = ARENA_NEW(arena, struct shared_response);
    struct text both =
        TEXT_JOIN(arena, head, response->arena == arena ? TEXT("") : response->bytes);
    shared->head = text_head(both, head.length);
    shared->body = response->arena == arena ? response->bytes : text_skip(both, head.length);
    return shared;
}

void response_set_headers_of(struct response *response, struct text head)
{
    text_cut(&head, '\n');
    while (head.length > 0) {
        struct text value = text_cut(&head, '\n');
        struct text name = text_cut(&value, ':');
        if (!text_is(name, "Content-Length")) {
            response_set_header(response, text_copy(response->arena, name),
                                text_copy(response->arena, text_trim(value)));
        }
    }
}
