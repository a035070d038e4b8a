/* Multipart bodies and header parameters. The input is a Content-Type, a newline and a body. */
#include "base/text/buffer.h"
#include "base/text/unicode.h"
#include "delivery/disposition.h"
#include "http/header_value.h"
#include "http/multipart.h"
#include "route/form.h"
#include "support.h"

/* Everything that a parser has reported, in a form that does not depend on how it split the
 * data. */
struct reading {
    struct multipart parser;
    struct buffer parts; /* the names, and the offsets in `data` at which parts start and end */
    struct buffer data;
    bool is_in_part;
    const struct error *error;
};

static void record_event(struct reading *reading, const struct multipart_event *event,
                         struct text offered)
{
    REQUIRE(reading->is_in_part == (event->kind != MULTIPART_PART));
    reading->is_in_part = event->kind != MULTIPART_PART_END;
    if (event->kind == MULTIPART_DATA) {
        REQUIRE(event->data.length > 0 && lies_within(event->data, offered));
        buffer_add(&reading->data, event->data);
        return;
    }
    buffer_format(&reading->parts, "\n%d %zu %d %zu ", (int)event->kind, reading->data.length,
                  event->is_file, event->name.length);
    buffer_add(&reading->parts, event->name);
    buffer_add(&reading->parts, event->file_name);
}

/* Returns how many bytes the parser leaves for the next time. */
static size_t offer(struct reading *reading, struct text bytes)
{
    struct arena *scratch = arena_new();
    struct text offered = exact_copy(scratch, bytes);
    struct text rest = offered;
    for (;;) {
        struct multipart_event event;
        reading->error = multipart_next(&reading->parser, &rest, &event);
        if (reading->error != NULL || event.kind == MULTIPART_NEEDS_MORE) {
            break;
        }
        record_event(reading, &event, offered);
    }
    REQUIRE(reading->error != NULL || rest.length <= MULTIPART_MAX_HEADER_SIZE);
    arena_free(scratch);
    return rest.length;
}

static struct reading read_in_pieces(struct arena *arena, struct text type, struct text body,
                                     size_t piece_size)
{
    struct reading reading = {.parts = buffer_new(arena, GIB),
                              .data = buffer_new(arena, body.length)};
    reading.error = multipart_start(arena, type, &reading.parser);
    size_t left = 0;
    for (size_t end = 0; reading.error == NULL && end < body.length; end += piece_size) {
        left = offer(&reading, text_skip(text_head(body, end + piece_size), end - left));
    }
    REQUIRE(!reading.data.has_overflowed);
    REQUIRE(reading.error == NULL || reading.error->kind == ERROR_MALFORMED);
    REQUIRE(reading.parser.state != MULTIPART_DONE || !reading.is_in_part);
    return reading;
}

static void splitting_changes_nothing(struct arena *arena, struct text type, struct text body)
{
    struct reading whole = read_in_pieces(arena, type, body, body.length);
    /* Byte by byte, unless the body is so long that the fuzzer would get little else done. */
    const size_t sizes[] = {1 + body.length / 256, 2 + choose_below(body, body.length + 1)};
    for (size_t index = 0; index < COUNT_OF(sizes); index++) {
        struct reading split = read_in_pieces(arena, type, body, sizes[index]);
        REQUIRE((whole.error == NULL) == (split.error == NULL));
        REQUIRE(whole.parser.state == split.parser.state);
        REQUIRE(text_equals(buffer_text(&whole.parts), buffer_text(&split.parts)));
        REQUIRE(text_equals(buffer_text(&whole.data), buffer_text(&split.data)));
    }
}

static void a_file_arrives_as_sent(struct arena *arena, const char *name, struct text contents)
{
    const char *disposition = disposition_header(arena, name, true);
    REQUIRE(!text_has_control(text_of(disposition)));
    REQUIRE(text_is(header_base_value(text_of(disposition)), "attachment"));
    const char *start =
        arena_format(arena, "--edge\r\nContent-Disposition: %s; name=file\r\n\r\n", disposition);
    struct text body =
        joined(arena, joined(arena, text_of(start), contents), TEXT("\r\n--edge--\r\n"));
    struct reading reading =
        read_in_pieces(arena, TEXT("multipart/form-data; boundary=edge"), body, body.length);
    REQUIRE(reading.error == NULL && reading.parser.state == MULTIPART_DONE);
    REQUIRE(text_equals(buffer_text(&reading.data), contents));
    const char *names = arena_format(arena, " 1 4 file%s\n", name);
    REQUIRE(text_find(buffer_text(&reading.parts), text_of(names)) != TEXT_NOT_FOUND);
}

void fuzz(struct arena *arena, struct text input)
{
    struct text type = exact_copy(arena, text_cut(&input, '\n'));
    splitting_changes_nothing(arena, type, input);
    if (text_find(input, TEXT("\r\n--edge")) == TEXT_NOT_FOUND) {
        a_file_arrives_as_sent(arena, unicode_repair(arena, type, 255), input);
    }
}
