#include "http/response.h"

#include <inttypes.h>
#include <unistd.h>

/* The header with this name whose value starts with `start`; one is added, without a value, if
 * there is none. */
static struct header *find_header(struct reply *reply, const char *name, struct text start)
{
    struct header **link = &reply->headers;
    while (*link != NULL && (strcmp((*link)->name, name) != 0 ||
                             strncmp((*link)->value, start.bytes, start.length) != 0)) {
        link = &(*link)->next;
    }
    if (*link == NULL) {
        *link = ARENA_NEW(reply->arena, struct header);
        (*link)->name = name;
    }
    return *link;
}

static struct header *header_named(struct reply *reply, const char *name)
{
    return find_header(reply, name, TEXT(""));
}

void reply_set_cookie(struct reply *reply, const char *cookie)
{
    find_header(reply, "Set-Cookie", (struct text){cookie, strcspn(cookie, "=") + 1})->value =
        cookie;
}

void reply_set_header(struct reply *reply, const char *name, const char *value)
{
    header_named(reply, name)->value = value;
}

void reply_set_number(struct reply *reply, const char *name, int64_t value)
{
    reply_set_header(reply, name, arena_format(reply->arena, "%" PRId64, value));
}

void reply_suggest_header(struct reply *reply, const char *name, const char *value)
{
    struct header *header = header_named(reply, name);
    if (header->value == NULL) {
        header->value = value;
    }
}

void reply_vary_by(struct reply *reply, const char *request_header)
{
    struct header *vary = header_named(reply, "Vary");
    if (vary->value == NULL) {
        vary->value = request_header;
    } else if (strstr(vary->value, request_header) == NULL) {
        vary->value = arena_format(reply->arena, "%s, %s", vary->value, request_header);
    }
}

void reply_with_bytes(struct reply *reply, enum status status, const char *type, struct text bytes)
{
    reply->status = status;
    reply->body = BODY_BYTES;
    reply->bytes = bytes;
    reply_set_header(reply, "Content-Type", type);
}

void reply_with_json(struct reply *reply, enum status status, const json_t *value)
{
    reply_with_bytes(reply, status, "application/json", json_write(reply->arena, value));
}

void reply_with_producer(struct reply *reply, const char *type, struct producer producer)
{
    reply_with_bytes(reply, STATUS_OK, type, TEXT(""));
    reply->body = BODY_PRODUCED;
    reply->producer = producer;
}

void reply_withdraw(struct reply *reply)
{
    if (reply->body == BODY_FILE) {
        close(reply->source.descriptor);
    } else if (reply->body == BODY_STREAM) {
        stream_close(reply->source.stream);
    }
    *reply = (struct reply){.arena = reply->arena};
}
