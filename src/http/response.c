#include "http/response.h"

/* Returns the header with this name whose value starts with `start`. If there is none, it adds one
 * without a value. */
static struct header *find_or_add_header(struct response *response, const char *name,
                                         struct text start)
{
    struct header **link = &response->headers;
    while (*link != NULL && (strcmp((*link)->name, name) != 0 ||
                             strncmp((*link)->value, start.bytes, start.length) != 0)) {
        link = &(*link)->next;
    }
    if (*link == NULL) {
        *link = ARENA_NEW(response->arena, struct header);
        (*link)->name = name;
    }
    return *link;
}

static struct header *header_named(struct response *response, const char *name)
{
    return find_or_add_header(response, name, TEXT(""));
}

const char *response_header(const struct response *response, const char *name)
{
    const struct header *header = response->headers;
    while (header != NULL && strcmp(header->name, name) != 0) {
        header = header->next;
    }
    return header == NULL ? NULL : header->value;
}

void response_set_cookie(struct response *response, const char *cookie)
{
    find_or_add_header(response, "Set-Cookie", (struct text){cookie, strcspn(cookie, "=") + 1})
        ->value = cookie;
}

void response_set_header(struct response *response, const char *name, const char *value)
{
    header_named(response, name)->value = value;
}

void response_set_number(struct response *response, const char *name, int64_t value)
{
    response_set_header(response, name, text_of_integer(response->arena, value).bytes);
}

void response_set_default_header(struct response *response, const char *name, const char *value)
{
    struct header *header = header_named(response, name);
    if (header->value == NULL) {
        header->value = value;
    }
}

void response_vary_by(struct response *response, const char *request_header)
{
    struct header *vary = header_named(response, "Vary");
    if (vary->value == NULL) {
        vary->value = request_header;
    } else if (strstr(vary->value, request_header) == NULL) {
        vary->value = arena_format(response->arena, "%s, %s", vary->value, request_header);
    }
}

void response_with_bytes(struct response *response, enum status status, const char *type,
                         struct text bytes)
{
    response->status = status;
    response->body = BODY_BYTES;
    response->bytes = bytes;
    response_set_header(response, "Content-Type", type);
}

void response_with_json(struct response *response, enum status status, const json_t *value)
{
    response_with_bytes(response, status, "application/json", json_write(response->arena, value));
}

void response_with_producer(struct response *response, const char *type, struct producer producer)
{
    response_with_bytes(response, STATUS_OK, type, TEXT(""));
    response->body = BODY_PRODUCED;
    response->producer = producer;
}

bool response_has_source(const struct response *response)
{
    bool may_have = response->body == BODY_FILE || response->body == BODY_STREAM ||
                    response->body == BODY_PARTS;
    return may_have && response->source.blob != NULL;
}

void response_close_source(struct response *response)
{
    if (response_has_source(response)) {
        blobs_close(&response->source);
    }
}

void response_withdraw(struct response *response)
{
    response_close_source(response);
    *response = (struct response){.arena = response->arena};
}
