#include "http/multipart.h"

#include "base/text/buffer.h"
#include "base/text/encoding.h"
#include "http/header_value.h"

/* RFC 2046 allows 70 characters; some clients send more. */
enum {
    MAX_BOUNDARY_LENGTH = 200,
    LINE_END_LENGTH = 2
};

static const struct error *malformed(struct arena *arena, const char *why)
{
    return error_new(arena, ERROR_MALFORMED, "invalid_multipart", "The multipart body %s", why);
}

const struct error *multipart_start(struct arena *arena, struct text content_type,
                                    struct multipart *parser)
{
    struct text boundary;
    if (!header_parameter(arena, content_type, "boundary", &boundary) || boundary.length == 0 ||
        boundary.length > MAX_BOUNDARY_LENGTH || text_has_control(boundary)) {
        return malformed(arena, "needs a boundary in its Content-Type");
    }
    *parser = (struct multipart){
        .arena = arena,
        .delimiter = text_of(arena_format(arena, "\r\n--%.*s", TEXT_FORMAT(boundary))),
    };
    return NULL;
}

/* Whether the two bytes after a boundary make it a delimiter, not the start of some longer text. */
static bool ends_delimiter(struct text after)
{
    return text_starts_with(after, "--") || text_starts_with(after, "\r\n") ||
           text_starts_with(after, " ") || text_starts_with(after, "\t");
}

/* Returns how many bytes are certain to come before the next delimiter. `*is_found` says whether
 * the delimiter directly follows them. */
static size_t scan(const struct multipart *parser, struct text input, bool *is_found)
{
    size_t needed = parser->delimiter.length + LINE_END_LENGTH;
    size_t undecided = input.length >= needed ? input.length - needed + 1 : 0;
    for (size_t offset = 0; offset < undecided; offset++) {
        size_t distance = text_find(text_skip(input, offset), parser->delimiter);
        if (distance == TEXT_NOT_FOUND || offset + distance >= undecided) {
            break;
        }
        offset += distance;
        if (ends_delimiter(text_skip(input, offset + parser->delimiter.length))) {
            *is_found = true;
            return offset;
        }
    }
    *is_found = false;
    return undecided;
}

/* Browsers and curl percent-encode quotes and line breaks in a file name, and nothing else. */
static struct text unescape_name(struct arena *arena, struct text name)
{
    if (!text_has(name, '%')) {
        return name;
    }
    struct buffer plain = buffer_new(arena, name.length);
    while (name.length > 0) {
        if (text_take_prefix(&name, "%22")) {
            buffer_add_byte(&plain, '"');
        } else if (text_take_prefix_caseless(&name, "%0D") ||
                   text_take_prefix_caseless(&name, "%0A")) {
            buffer_add_byte(&plain, ' ');
        } else {
            buffer_add(&plain, text_head(name, 1));
            name = text_skip(name, 1);
        }
    }
    return buffer_text(&plain);
}

static bool read_file_name(struct arena *arena, struct text disposition, struct text *file_name)
{
    struct text value;
    if (header_parameter(arena, disposition, "filename*", &value) &&
        text_is_caseless(text_cut(&value, '\''), "UTF-8")) {
        text_cut(&value, '\'');
        percent_decode(arena, value, file_name);
        return true;
    }
    if (header_parameter(arena, disposition, "filename", &value)) {
        *file_name = unescape_name(arena, value);
        return true;
    }
    return false;
}

/* Parses the headers of a part. The input starts with the rest of the delimiter's line. */
static const struct error *take_headers(struct multipart *parser, struct text *input,
                                        struct multipart_event *event)
{
    struct arena *arena = parser->arena;
    size_t length = text_find(text_head(*input, MULTIPART_MAX_HEADER_SIZE), TEXT("\r\n\r\n"));
    if (length == TEXT_NOT_FOUND) {
        return input->length < MULTIPART_MAX_HEADER_SIZE
                   ? NULL
                   : malformed(arena, "has a part whose headers are too long");
    }
    if (++parser->part_count > MULTIPART_MAX_PARTS) {
        return malformed(arena, "has too many parts");
    }
    struct text headers = text_head(*input, length);
    *input = text_skip(*input, length + TEXT("\r\n\r\n").length);
    while (headers.length > 0) {
        struct text line = text_cut(&headers, '\n');
        if (text_take_prefix_caseless(&line, "Content-Disposition:") &&
            header_parameter(arena, line, "name", &event->name)) {
            event->kind = MULTIPART_PART;
            event->is_file = read_file_name(arena, line, &event->file_name);
            parser->state = MULTIPART_IN_DATA;
            return NULL;
        }
    }
    return malformed(arena, "has a part without a Content-Disposition that names it");
}

static void take_data(struct multipart *parser, struct text *input, struct multipart_event *event)
{
    bool is_found = false;
    size_t length = scan(parser, *input, &is_found);
    if (length > 0) {
        event->kind = MULTIPART_DATA;
        event->data = text_head(*input, length);
        *input = text_skip(*input, length);
    } else if (is_found) {
        event->kind = MULTIPART_PART_END;
        *input = text_skip(*input, parser->delimiter.length);
        parser->state = MULTIPART_AT_DELIMITER;
    }
}

/* The first delimiter needs no line end before it. */
static void take_first_delimiter(struct multipart *parser, struct text *input)
{
    struct text first = text_skip(parser->delimiter, LINE_END_LENGTH);
    if (parser->state == MULTIPART_AT_START && input->length >= parser->delimiter.length) {
        parser->state = MULTIPART_IN_PREAMBLE;
        if (text_equals(text_head(*input, first.length), first) &&
            ends_delimiter(text_skip(*input, first.length))) {
            *input = text_skip(*input, first.length);
            parser->state = MULTIPART_AT_DELIMITER;
        }
    }
    if (parser->state == MULTIPART_IN_PREAMBLE) {
        bool is_found = false;
        *input = text_skip(*input, scan(parser, *input, &is_found));
        if (is_found) {
            *input = text_skip(*input, parser->delimiter.length);
            parser->state = MULTIPART_AT_DELIMITER;
        }
    }
}

const struct error *multipart_next(struct multipart *parser, struct text *input,
                                   struct multipart_event *event)
{
    *event = (struct multipart_event){.kind = MULTIPART_NEEDS_MORE, .file_name = TEXT("")};
    take_first_delimiter(parser, input);
    if (parser->state == MULTIPART_AT_DELIMITER) {
        parser->state = text_starts_with(*input, "--") ? MULTIPART_DONE : MULTIPART_IN_HEADERS;
    }
    if (parser->state == MULTIPART_IN_HEADERS) {
        return take_headers(parser, input, event);
    }
    if (parser->state == MULTIPART_IN_DATA) {
        take_data(parser, input, event);
    } else if (parser->state == MULTIPART_DONE) {
        *input = text_skip(*input, input->length);
    }
    return NULL;
}
