#include "base/text/buffer.h"
#include "http/multipart.h"
#include "support.h"

#define TYPE "multipart/form-data; boundary=edge"
#define FIELD "--edge\r\nContent-Disposition: form-data; name=\"a\"\r\n\r\n"

/* Writes the events down as "<name|file>data</>". */
static const struct error *drain(struct multipart *parser, struct text *input, struct buffer *seen)
{
    struct multipart_event event;
    do {
        TRY(multipart_next(parser, input, &event));
        if (event.kind == MULTIPART_PART) {
            buffer_format(seen, "<%.*s|%.*s>", TEXT_FORMAT(event.name),
                          TEXT_FORMAT(event.is_file ? event.file_name : TEXT("-")));
        } else if (event.kind == MULTIPART_DATA) {
            buffer_add(seen, event.data);
        } else if (event.kind == MULTIPART_PART_END) {
            buffer_add_string(seen, "</>");
        }
    } while (event.kind != MULTIPART_NEEDS_MORE);
    return NULL;
}

/* Feeds the parser `first` bytes, and then `step` more at a time. */
static struct text parse(struct arena *arena, struct text body, size_t first, size_t step)
{
    struct multipart parser;
    assert_succeeds(multipart_start(arena, TEXT(TYPE), &parser));
    struct buffer seen = buffer_new(arena, MIB);
    struct text input = text_head(body, 0);
    for (size_t size = first; body.length > 0; size = step) {
        input.length += text_head(body, size).length;
        body = text_skip(body, size);
        const struct error *error = drain(&parser, &input, &seen);
        if (error != NULL) {
            return text_of(error->message);
        }
        assert_in_range(input.length, 0, MULTIPART_MAX_HEADER_SIZE);
    }
    return parser.state == MULTIPART_DONE ? buffer_text(&seen) : TEXT("unfinished");
}

static void assert_parses_however_split(struct text body, struct text expected)
{
    for (size_t split = 1; split <= body.length; split++) {
        struct arena *arena = arena_new();
        struct text results[] = {parse(arena, body, split, body.length),
                                 parse(arena, body, split, split)};
        for (size_t index = 0; index < COUNT_OF(results); index++) {
            assert_text(arena, results[index], expected.bytes);
            assert_int_equal(results[index].length, expected.length);
            assert_memory_equal(results[index].bytes, expected.bytes, expected.length);
        }
        arena_free(arena);
    }
}

/* The content is made of near misses of the delimiter, which no order of them completes. */
static void add_random_part(uint64_t *seed, struct buffer *body, struct buffer *expected)
{
    const struct text pieces[] = {
        TEXT("\r"),          TEXT("\n"),           TEXT("\r\n\r\n"), TEXT("--"), TEXT("\r\n--edg"),
        TEXT("\r\n--edgeX"), TEXT("\r\n--edge-X"), TEXT("X--edge"),  TEXT("\0"), TEXT("\xff"),
    };
    size_t number = random_below(seed, 1000);
    bool is_file = random_below(seed, 2) == 0;
    buffer_format(body, "--edge%s\r\nContent-Disposition: form-data; name=\"n%zu\"%s\r\n\r\n",
                  random_below(seed, 4) == 0 ? " \t" : "", number,
                  is_file ? "; filename=\"a;%22.txt\"\r\nContent-Type: text/plain" : "");
    buffer_format(expected, "<n%zu|%s>", number, is_file ? "a;\".txt" : "-");
    for (size_t left = random_below(seed, 12); left > 0; left--) {
        struct text piece = pieces[random_below(seed, COUNT_OF(pieces))];
        buffer_add(body, piece);
        buffer_add(expected, piece);
    }
    buffer_add_string(body, "\r\n");
    buffer_add_string(expected, "</>");
}

static void every_split_gives_the_parts_that_were_sent(void **state)
{
    uint64_t seed = 1;
    for (int round = 0; round < 100; round++) {
        struct buffer body = buffer_new(*state, MIB);
        struct buffer expected = buffer_new(*state, MIB);
        buffer_add_string(&body, random_below(&seed, 2) == 0 ? "" : "--edgeless preamble\r\n");
        for (size_t left = 1 + random_below(&seed, 3); left > 0; left--) {
            add_random_part(&seed, &body, &expected);
        }
        buffer_format(&body, "--edge--%s", random_below(&seed, 2) == 0 ? "" : "\r\nepilogue");
        assert_parses_however_split(buffer_text(&body), buffer_text(&expected));
    }
}

static void a_body_that_is_cut_short_is_never_complete(void **state)
{
    struct text body = TEXT(FIELD "value\r\n--edge--");
    for (size_t length = 0; length < body.length; length++) {
        assert_text(*state, parse(*state, text_head(body, length), 1, 1), "unfinished");
    }
    assert_text(*state, parse(*state, body, 1, 1), "<a|->value</>");
}

static void a_part_needs_a_name(void **state)
{
    (void)state;
    assert_parses_however_split(
        TEXT("--edge\r\nContent-Type: text/plain\r\n\r\nvalue\r\n--edge--"),
        TEXT("The multipart body has a part without a Content-Disposition that names it"));
}

static void headers_are_bounded(void **state)
{
    struct text body =
        text_of(arena_format(*state, "--edge\r\n%*s", MULTIPART_MAX_HEADER_SIZE, ""));
    assert_text(*state, parse(*state, body, 100, 100),
                "The multipart body has a part whose headers are too long");
}

static void parts_are_bounded(void **state)
{
    struct buffer body = buffer_new(*state, MIB);
    for (int index = 0; index < MULTIPART_MAX_PARTS; index++) {
        buffer_add_string(&body, FIELD "\r\n");
    }
    struct text full = text_of(arena_format(*state, "%s--edge--", buffer_string(&body)));
    assert_int_equal(parse(*state, full, 100, 100).length,
                     MULTIPART_MAX_PARTS * strlen("<a|-></>"));
    buffer_add_string(&body, FIELD "\r\n--edge--");
    assert_text(*state, parse(*state, buffer_text(&body), 100, 100),
                "The multipart body has too many parts");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ARENA_TEST(every_split_gives_the_parts_that_were_sent),
        ARENA_TEST(a_body_that_is_cut_short_is_never_complete),
        ARENA_TEST(a_part_needs_a_name),
        ARENA_TEST(headers_are_bounded),
        ARENA_TEST(parts_are_bounded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
