/* Whole connections, through the real event loop and a socket. The input is what a client sends,
 * and the responses must be the same wherever it is split. A stand-in for the application answers
 * each request with all that it was given. */
#include "http/transport/connection.h"
#include "support.h"

#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    /* In the input, this byte and a count repeat the byte before them, which reaches the limits. */
    REPEAT = 0xfe,
    REPEAT_FACTOR = 160,
    /* Whether a longer body has too much framing depends on how much of it has arrived. */
    MAX_STREAM_SIZE = 2 * MAX_HEAD_SIZE,
    /* The stand-in takes this much of a body, and then makes the connection wait. */
    BODY_ROOM = 700,
    SOCKET_BUFFER_SIZE = 4 * KIB,
    MAX_PIECE_COUNT = 96,
    MAX_TURNS = 100 * 1000
};

struct echo {
    struct request request; /* first, so that a request can be cast to its echo */
    struct buffer seen;
    size_t room;
    bool wants_body;
    bool wants_sleep;
};

static struct echo *echo_of(struct request *request)
{
    return (struct echo *)request;
}

static struct request *start(const void *context, struct arena *arena, int64_t now)
{
    (void)now;
    struct echo *echo = ARENA_NEW(arena, struct echo);
    echo->request.task = task_new(context, arena, FUZZ_NOW, "fuzz");
    echo->request.response.arena = arena;
    echo->seen = buffer_new(arena, GIB);
    return &echo->request;
}

/* The path /refuse leaves its body unread, and /wait sleeps first. */
static void route(struct request *request, const char *method, struct text path)
{
    struct echo *echo = echo_of(request);
    REQUIRE(text_starts_with(path, "/") || text_is(path, "*"));
    buffer_format(&echo->seen, "%s %.*s %.*s\n", method, TEXT_FORMAT(path),
                  TEXT_FORMAT(request->query));
    for (size_t index = 0; index < HEADER_COUNT; index++) {
        const char *value = request->headers[index];
        if (value != NULL) {
            REQUIRE(strpbrk(value, "\r\n") == NULL);
            buffer_format(&echo->seen, "%zu %s\n", index, value);
        }
    }
    request->is_head = string_equals(method, "HEAD");
    echo->wants_body = request_has_body(request) && !text_is(path, "/refuse");
    echo->wants_sleep = text_is(path, "/wait");
}

static struct step advance(struct request *request, enum pool_kind pool)
{
    (void)pool;
    struct echo *echo = echo_of(request);
    if (echo->wants_sleep) {
        echo->wants_sleep = false;
        return (struct step){.need = NEED_SLEEP};
    }
    if (echo->wants_body) {
        echo->room = BODY_ROOM;
        return (struct step){.need = NEED_BODY};
    }
    response_with_bytes(&request->response, STATUS_OK, "text/plain", buffer_text(&echo->seen));
    return (struct step){.need = NEED_SEND};
}

static size_t feed(struct request *request, struct text bytes)
{
    struct echo *echo = echo_of(request);
    REQUIRE(echo->wants_body && bytes.length > 0);
    struct text taken = text_head(bytes, echo->room);
    buffer_add(&echo->seen, taken);
    echo->room -= taken.length;
    echo->wants_sleep = taken.length == 0;
    return taken.length;
}

static void end_body(struct request *request)
{
    REQUIRE(echo_of(request)->wants_body);
    echo_of(request)->wants_body = false;
}

static void refuse(struct request *request, const struct error *error)
{
    REQUIRE(!error_is_fault(error));
    response_with_bytes(&request->response, STATUS_BAD_REQUEST, "text/plain", text_of(error->code));
}

/* All runs share one loop, since making one takes longer than a run. */
static struct loop *shared_loop(void)
{
    static const struct settings settings = {.header_timeout = HOUR, .transfer_timeout = HOUR};
    static const struct services services = {.settings = &settings};
    static const struct application application = {
        .services = &services,
        .context = &services,
        .start = start,
        .route = route,
        .advance = advance,
        .feed = feed,
        .end_body = end_body,
        .fail = refuse,
    };
    static struct transport transport = {.application = &application, .input = {.limit = GIB}};
    /* NOLINTBEGIN(cppcoreguidelines-avoid-non-const-global-variables): kept between runs */
    static struct arena *volatile arena; /* or the compiler would drop it, and it would leak */
    static struct loop *loop;
    /* NOLINTEND(cppcoreguidelines-avoid-non-const-global-variables) */
    if (loop == NULL) {
        arena = arena_new();
        REQUIRE(loop_new(arena, &transport, &loop) == NULL);
    }
    return loop;
}

static bool awaits_client(const struct connection *connection)
{
    int unread = 0;
    ioctl(connection->channel.socket, FIONREAD, &unread);
    return unread == 0 && !ev_is_active(&connection->writing) && connection->state != WAITING;
}

/* Runs the loop until the connection has closed, or needs more from a client that has more. */
static void run_loop(struct loop *loop, int client, bool has_more, struct buffer *responses)
{
    for (size_t turn = 0; turn < MAX_TURNS; turn++) {
        ev_run(loop->events, EVRUN_NOWAIT);
        char block[SOCKET_BUFFER_SIZE];
        for (ssize_t count = 0; (count = read(client, block, sizeof block)) > 0;) {
            buffer_add(responses, (struct text){block, (size_t)count});
        }
        const struct connection *connection = LIST_FIRST(&loop->connections);
        if (connection == NULL || (has_more && awaits_client(connection))) {
            return;
        }
    }
    report_broken(__FILE__, __LINE__, "the connection goes on");
}

/* Sends `first_size` bytes, and then the rest in pieces of `size`. Returns all that comes back. */
static struct text converse(struct arena *arena, struct text stream, size_t first_size, size_t size)
{
    struct loop *loop = shared_loop();
    struct buffer responses = buffer_new(arena, GIB);
    int sockets[2];
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, sockets) == 0);
    int client = sockets[0];
    setsockopt(sockets[1], SOL_SOCKET, SO_SNDBUF, &(int){SOCKET_BUFFER_SIZE}, sizeof(int));
    connection_open(loop, sockets[1], (struct address){0}, true);
    for (struct text piece = text_head(stream, first_size); piece.length > 0;
         piece = text_head(stream, size)) {
        ssize_t sent = send(client, piece.bytes, piece.length, MSG_NOSIGNAL);
        if (sent < 0) {
            REQUIRE(LIST_EMPTY(&loop->connections));
            break;
        }
        stream = text_skip(stream, (size_t)sent);
        run_loop(loop, client, true, &responses);
    }
    shutdown(client, SHUT_WR);
    run_loop(loop, client, false, &responses);
    close(client);
    REQUIRE(loop->request_count == 0 && loop->transport->input.used == 0);
    return buffer_text(&responses);
}

static struct text expand(struct arena *arena, struct text input)
{
    struct buffer stream = buffer_new(arena, MAX_STREAM_SIZE);
    for (size_t index = 0; index < input.length; index++) {
        char byte = input.bytes[index];
        size_t count = 1;
        if ((unsigned char)byte == REPEAT && index > 0 && index + 1 < input.length) {
            byte = input.bytes[index - 1];
            count = (size_t)(unsigned char)input.bytes[++index] * REPEAT_FACTOR;
        }
        count = MINIMUM(count, MAX_STREAM_SIZE - stream.length);
        buffer_add(&stream,
                   (struct text){memset(arena_reserve(arena, count + 1), byte, count), count});
    }
    return buffer_text(&stream);
}

void fuzz(struct arena *arena, struct text input)
{
    struct text stream = expand(arena, input);
    struct text responses = converse(arena, stream, SIZE_MAX, SIZE_MAX);
    REQUIRE(responses.length == 0 || text_starts_with(responses, "HTTP/1.1 "));
    size_t cut = 1 + choose_below(input, stream.length + 1);
    REQUIRE(text_equals(responses, converse(arena, stream, cut, SIZE_MAX)));
    /* Byte by byte, unless the stream is so long that the fuzzer would get little else done. */
    size_t size = 1 + stream.length / MAX_PIECE_COUNT;
    REQUIRE(text_equals(responses, converse(arena, stream, 1 + cut % size, size)));
}
