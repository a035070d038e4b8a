#include "http/transport/parser.h"

#include "base/text/buffer.h"
#include "http/transport/target.h"

#include <llhttp.h>

enum {
    MAX_HEADER_COUNT = 200,
    LINE_END_LENGTH = 2,
    PERCENT_ESCAPE_LENGTH = 3,
    FIRST_NON_ASCII = 0x80,
    /* A chunk of one byte has five bytes of framing. */
    MAX_FRAMING_PER_BYTE = 8
};

enum part {
    PART_HEAD,
    PART_BODY,
    PART_TRAILERS,
    PART_NONE
};

struct parser {
    llhttp_t machine;
    enum part part;
    struct request *request;
    struct head *head;
    const struct error *error; /* from a callback */

    struct text target;
    struct text name; /* of the header that was parsed last, until it is added to the request */
    struct text value;
    unsigned header_count;
    unsigned host_count;

    char *decoded; /* the content that one call of llhttp_execute() has found */
    size_t decoded_length;
    int64_t content_size;
    int64_t framing_size;
};

#define MALFORMED(text)                                                   \
    {                                                                     \
        .kind = ERROR_MALFORMED, .code = "bad_request", .message = (text) \
    }

static const struct error bad_line_end = MALFORMED("Each line of a request must end in CR LF");
static const struct error folded_line = MALFORMED("A header may not go on in a further line");
static const struct error empty_name = MALFORMED("A header must have a name");
static const struct error bad_host =
    MALFORMED("Send one Host header, with a host and no more than a port");
static const struct error much_framing =
    MALFORMED("The chunks have too little content for their framing");

static const struct error bad_request_line = MALFORMED(
    "The request must start with a method, a target and HTTP/1.1, with one space between them");

static const struct error bad_framing =
    MALFORMED("Send either one Content-Length or, in HTTP/1.1, Transfer-Encoding: chunked");

static const struct error target_too_long = {
    .kind = ERROR_TARGET_TOO_LONG,
    .code = "uri_too_long",
    .message = "The URL is longer than the limit of 32 KiB",
};

static const struct error head_too_large = {
    .kind = ERROR_HEADERS_TOO_LARGE,
    .code = "headers_too_large",
    .message = "The headers are over the limit of 32 KiB or 200 lines. Clearing this site's "
               "cookies may help",
};

static void consume(struct input *input, size_t length)
{
    input->bytes += length;
    input->length -= length;
    input->scanned = 0;
}

/* Finds the empty line that ends a head or the trailers. llhttp would take a bare LF for the end of
 * some lines, and would join a folded line to the one before. */
static const struct error *find_empty_line(struct input *input, size_t *length)
{
    size_t limit = MINIMUM(input->length, MAX_HEAD_SIZE);
    *length = 0;
    while (input->scanned < limit) {
        const char *line = input->bytes + input->scanned;
        if (*line == ' ' || *line == '\t') {
            return &folded_line;
        }
        const char *end = memchr(line, '\n', limit - input->scanned);
        if (end == NULL) {
            break;
        }
        if (end == line || end[-1] != '\r') {
            return &bad_line_end;
        }
        input->scanned += (size_t)(end - line) + 1;
        if (end == line + 1) {
            *length = input->scanned;
            return NULL;
        }
    }
    return input->length >= MAX_HEAD_SIZE ? &head_too_large : NULL;
}

const struct error *parser_find_head(struct input *input, size_t *length)
{
    *length = 0;
    while (input->length >= LINE_END_LENGTH && memcmp(input->bytes, "\r\n", LINE_END_LENGTH) == 0) {
        consume(input, LINE_END_LENGTH);
    }
    if (input->length == 0 || (input->length == 1 && input->bytes[0] == '\r')) {
        return NULL;
    }
    /* Another protocol, such as TLS, may never send the end of a line. */
    if (!ascii_is_letter(input->bytes[0])) {
        return &bad_request_line;
    }
    const struct error *error = find_empty_line(input, length);
    return error == &head_too_large && input->scanned == 0 ? &target_too_long : error;
}

/* llhttp has moved past the header by now, so a NUL can take the place of the CR after it. */
static void add_last_header(struct parser *parser)
{
    if (parser->name.length == 0) {
        return;
    }
    struct text value = text_trim(parser->value);
    if (value.length == 0) {
        value = TEXT("");
    } else {
        ((char *)value.bytes)[value.length] = '\0';
    }
    if (text_is_caseless(parser->name, "Host")) {
        parser->host_count++;
    } else if (text_is_caseless(parser->name, "Expect")) {
        parser->head->expects_continue = text_is_caseless(value, "100-continue");
    }
    request_add_header(parser->request, parser->name, value);
    parser->name.length = 0;
}

/* A head and the trailers are parsed whole, so each span of theirs comes in one piece. */
static int on_url(llhttp_t *machine, const char *bytes, size_t length)
{
    struct parser *parser = machine->data;
    parser->target = (struct text){bytes, length};
    return HPE_OK;
}

static int on_header_field(llhttp_t *machine, const char *bytes, size_t length)
{
    struct parser *parser = machine->data;
    add_last_header(parser);
    if (length == 0 || ++parser->header_count > MAX_HEADER_COUNT) {
        parser->error = length == 0 ? &empty_name : &head_too_large;
        return HPE_USER;
    }
    /* Trailers are checked, and then dropped. */
    if (parser->part == PART_HEAD) {
        parser->name = (struct text){bytes, length};
    }
    return HPE_OK;
}

static int on_header_value(llhttp_t *machine, const char *bytes, size_t length)
{
    struct parser *parser = machine->data;
    parser->value = (struct text){bytes, length};
    return HPE_OK;
}

static int on_headers_complete(llhttp_t *machine)
{
    struct parser *parser = machine->data;
    add_last_header(parser);
    /* An offer to upgrade, such as to HTTP/2, is declined by answering as usual. */
    machine->upgrade = 0;
    parser->head->keeps_alive = llhttp_should_keep_alive(machine) != 0;
    parser->part = PART_BODY;
    return HPE_OK;
}

/* The content of several chunks is moved together, over the framing between them. */
static int on_body(llhttp_t *machine, const char *bytes, size_t length)
{
    struct parser *parser = machine->data;
    if (parser->decoded_length == 0) {
        parser->decoded = (char *)bytes;
    } else {
        memmove(parser->decoded + parser->decoded_length, bytes, length);
    }
    parser->decoded_length += length;
    return HPE_OK;
}

static int on_chunk_header(llhttp_t *machine)
{
    struct parser *parser = machine->data;
    if (machine->content_length > 0) {
        return HPE_OK;
    }
    parser->part = PART_TRAILERS;
    return HPE_PAUSED;
}

static int on_message_complete(llhttp_t *machine)
{
    struct parser *parser = machine->data;
    parser->part = PART_NONE;
    return HPE_PAUSED;
}

static const llhttp_settings_t callbacks = {
    .on_url = on_url,
    .on_header_field = on_header_field,
    .on_header_value = on_header_value,
    .on_headers_complete = on_headers_complete,
    .on_body = on_body,
    .on_chunk_header = on_chunk_header,
    .on_message_complete = on_message_complete,
};

/* `*used` is less than all of `bytes` if a callback has paused the parser. */
static const struct error *execute(struct parser *parser, struct text bytes, size_t *used)
{
    llhttp_errno_t outcome = llhttp_execute(&parser->machine, bytes.bytes, bytes.length);
    *used = bytes.length;
    if (outcome == HPE_PAUSED) {
        *used = (size_t)(llhttp_get_error_pos(&parser->machine) - bytes.bytes);
        llhttp_resume(&parser->machine);
    } else if (parser->error != NULL) {
        return parser->error;
    } else if (outcome != HPE_OK) {
        return error_new(parser->request->task.arena, ERROR_MALFORMED, "bad_request",
                         "The request is malformed: %s", llhttp_get_error_reason(&parser->machine));
    }
    return NULL;
}

/* llhttp also takes several spaces, and the versions of other protocols. */
static bool is_target_and_version(struct text line)
{
    struct text version = text_cut_last(&line, ' ');
    return (text_is(version, "HTTP/1.1") || text_is(version, "HTTP/1.0")) && line.length > 0 &&
           !text_has(line, ' ');
}

static bool is_ascii(struct text text)
{
    const uint64_t high_bits = UINT64_C(0x8080808080808080);
    uint64_t all = 0;
    size_t index = 0;
    for (uint64_t word = 0; index + sizeof word <= text.length; index += sizeof word) {
        memcpy(&word, text.bytes + index, sizeof word);
        all |= word;
    }
    for (; index < text.length; index++) {
        all |= (unsigned char)text.bytes[index];
    }
    return (all & high_bits) == 0;
}

/* Some clients send a target such as /caf\xc3\xa9 as raw UTF-8, which llhttp refuses. The copy has
 * such bytes percent-encoded. */
static struct text copy_head(struct arena *arena, struct text head, struct text first_line)
{
    if (is_ascii(first_line)) {
        return TEXT_JOIN(arena, head);
    }
    static const char digits[] = "0123456789ABCDEF";
    const size_t base = sizeof digits - 1;
    struct buffer copy =
        buffer_new(arena, head.length + first_line.length * (PERCENT_ESCAPE_LENGTH - 1));
    for (size_t index = 0; index < first_line.length; index++) {
        unsigned char byte = (unsigned char)first_line.bytes[index];
        const char escape[] = {'%', digits[byte / base], digits[byte % base]};
        buffer_add(&copy, byte >= FIRST_NON_ASCII ? (struct text){escape, sizeof escape}
                                                  : (struct text){first_line.bytes + index, 1});
    }
    buffer_add(&copy, text_skip(head, first_line.length));
    return buffer_text(&copy);
}

/* In the headers that it interprets, llhttp does not always take a tab for white space. */
static void replace_tabs(struct text copy)
{
    if (!text_has(copy, '\t')) {
        return;
    }
    while (copy.length > 0) {
        struct text value = text_cut(&copy, '\n');
        struct text name = text_cut(&value, ':');
        if (!text_is_caseless(name, "Connection") && !text_is_caseless(name, "Content-Length") &&
            !text_is_caseless(name, "Transfer-Encoding")) {
            continue;
        }
        for (char *byte = (char *)value.bytes; byte < value.bytes + value.length; byte++) {
            if (*byte == '\t') {
                *byte = ' ';
            }
        }
    }
}

static const struct error *check_head(const struct parser *parser)
{
    const struct request *request = parser->request;
    const char *host = request->headers[HEADER_HOST];
    if (parser->host_count > 1 || (host == NULL && !parser->head->is_http_1_0) ||
        (host != NULL && !target_is_host(text_of(host)))) {
        return &bad_host;
    }
    const char *coding = request->headers[HEADER_TRANSFER_ENCODING];
    if (coding != NULL) {
        bool is_chunked = text_is_caseless(text_of(coding), "chunked") && parser->part == PART_BODY;
        return is_chunked && !parser->head->is_http_1_0 ? NULL : &bad_framing;
    }
    bool has_length = request->headers[HEADER_CONTENT_LENGTH] != NULL;
    return has_length && request_content_length(request) < 0 ? &bad_framing : NULL;
}

const struct error *parser_read_head(struct input *input, size_t length, struct request *request,
                                     struct head *head, struct parser **parser)
{
    struct arena *arena = request->task.arena;
    struct text after_method = {input->bytes, length};
    struct text method = text_cut(&after_method, ' ');
    struct text rest = after_method;
    struct text rest_of_line = text_cut(&rest, '\r');
    request->is_head = text_is(method, "HEAD");
    request->head_size = length;
    if (!text_is_word(method, "!#$%&'*+-.^_`|~") || !is_target_and_version(rest_of_line)) {
        return &bad_request_line;
    }
    struct parser *started = ARENA_NEW(arena, struct parser);
    *parser = started;
    started->request = request;
    started->head = head;
    llhttp_init(&started->machine, HTTP_REQUEST, &callbacks);
    started->machine.data = started;
    size_t used = 0;
    /* llhttp refuses a method that it does not know. No method changes how a request is framed, so
     * it is always told the same one. */
    TRY(execute(started, TEXT("GET "), &used));
    struct text copy = copy_head(arena, after_method, rest_of_line);
    replace_tabs(copy);
    TRY(execute(started, copy, &used));
    consume(input, length);
    head->method = text_copy(arena, method);
    head->is_http_1_0 = started->machine.http_minor == 0;
    head->expects_continue = head->expects_continue && !head->is_http_1_0;
    head->has_body = started->part == PART_BODY;
    TRY(check_head(started));
    return target_split(request, started->target, &head->path);
}

const struct error *parser_read_body(struct parser *parser, struct input *input, struct text *data)
{
    size_t length = input->length;
    *data = TEXT("");
    if (parser->part == PART_TRAILERS) {
        TRY(find_empty_line(input, &length));
    }
    if (length == 0) {
        return NULL;
    }
    size_t used = 0;
    parser->decoded_length = 0;
    TRY(execute(parser, (struct text){input->bytes, length}, &used));
    consume(input, used);
    if (parser->decoded_length > 0) {
        *data = (struct text){parser->decoded, parser->decoded_length};
    }
    /* Limits on a body count its content, so chunk extensions could otherwise go on for ever. */
    parser->content_size += (int64_t)data->length;
    parser->framing_size += (int64_t)(used - data->length);
    bool is_wasteful =
        parser->framing_size > 2 * MAX_HEAD_SIZE + parser->content_size * MAX_FRAMING_PER_BYTE;
    return is_wasteful ? &much_framing : NULL;
}

bool parser_is_done(const struct parser *parser)
{
    return parser->part == PART_NONE;
}
