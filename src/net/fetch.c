#include "base/address.h"
#include "base/memory.h"
#include "base/text/buffer.h"
#include "base/threads/free_list.h"
#include "net/handle.h"

#include <stdatomic.h>
#include <unistd.h>

enum {
    CONNECT_TIMEOUT = 3 * SECOND,
    STALL_SECONDS = 20,
    MAX_IDLE = 32,
    MAX_BODY_SIZE = 4 * MIB,
    FIRST_SUCCESS = 200,
    FIRST_REDIRECT = 300,
    REQUEST_TIMEOUT = 408,
    TOO_MANY_REQUESTS = 429,
    FIRST_SERVER_ERROR = 500,
};

struct fetcher {
    struct free_list *idle;
    const char *ca_file;
    atomic_bool is_interrupted;
};

struct exchange {
    CURL *handle;
    const struct fetch *fetch;
    int64_t sent;
    struct buffer body;
    const struct error *failure; /* of the sink */
    bool has_refused_address;
};

const struct error error_private_address = {
    .kind = ERROR_FORBIDDEN, .code = "private_address", .message = "The address is private"};

bool status_is_success(int status)
{
    return status >= FIRST_SUCCESS && status < FIRST_REDIRECT;
}

bool status_is_passing(int status)
{
    return status >= FIRST_SERVER_ERROR || status == TOO_MANY_REQUESTS || status == REQUEST_TIMEOUT;
}

static void stop_library(void *unused)
{
    (void)unused;
    curl_global_cleanup();
}

void handle_library_start(struct arena *arena)
{
    curl_global_init(CURL_GLOBAL_DEFAULT);
    arena_defer(arena, stop_library, arena);
}

static void free_list(void *list)
{
    curl_slist_free_all(list);
}

void handle_prepare(CURL *handle, struct arena *arena, const char *url, struct strings headers)
{
    /* An empty one turns off the library's pause before a large body. */
    struct curl_slist *list = memory_require(curl_slist_append(NULL, "Expect:"));
    for (size_t index = 0; index < headers.count; index++) {
        memory_require(curl_slist_append(list, headers.items[index]));
    }
    arena_defer(arena, free_list, list);
    curl_easy_reset(handle);
    curl_easy_setopt(handle, CURLOPT_URL, url);
    curl_easy_setopt(handle, CURLOPT_HTTPHEADER, list);
    curl_easy_setopt(handle, CURLOPT_USERAGENT, "Postern");
    curl_easy_setopt(handle, CURLOPT_PROXY, "");
    curl_easy_setopt(handle, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(handle, CURLOPT_PATH_AS_IS, 1L);
    /* A paused HTTP/2 stream is buffered without bound. */
    curl_easy_setopt(handle, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    curl_easy_setopt(handle, CURLOPT_CONNECTTIMEOUT_MS, (long)CONNECT_TIMEOUT);
    curl_easy_setopt(handle, CURLOPT_LOW_SPEED_LIMIT, 1L);
    curl_easy_setopt(handle, CURLOPT_LOW_SPEED_TIME, (long)STALL_SECONDS);
}

int handle_status(CURL *handle)
{
    long status = 0;
    curl_easy_getinfo(handle, CURLINFO_RESPONSE_CODE, &status);
    return (int)status;
}

static void close_handle(void *handle)
{
    curl_easy_cleanup(handle);
}

struct fetcher *fetcher_new(struct arena *arena, const char *ca_file)
{
    handle_library_start(arena);
    struct fetcher *fetcher = ARENA_NEW(arena, struct fetcher);
    fetcher->ca_file = ca_file;
    fetcher->idle = free_list_new(arena, MAX_IDLE, close_handle);
    return fetcher;
}

void fetcher_interrupt(struct fetcher *fetcher)
{
    atomic_store(&fetcher->is_interrupted, true);
}

static int should_stop(void *context, curl_off_t to_receive, curl_off_t received,
                       curl_off_t to_send, curl_off_t sent)
{
    (void)to_receive;
    (void)received;
    (void)to_send;
    (void)sent;
    struct fetcher *fetcher = context;
    return atomic_load(&fetcher->is_interrupted);
}

const struct error *handle_perform(struct fetcher *fetcher, CURL *handle, struct arena *arena)
{
    if (atomic_load(&fetcher->is_interrupted)) {
        return error_fault(arena, ERROR_INTERNAL, "the server is stopping");
    }
    char *message = arena_allocate(arena, CURL_ERROR_SIZE);
    if (fetcher->ca_file != NULL) {
        curl_easy_setopt(handle, CURLOPT_CAINFO, fetcher->ca_file);
    }
    curl_easy_setopt(handle, CURLOPT_ERRORBUFFER, message);
    curl_easy_setopt(handle, CURLOPT_NOPROGRESS, 0L);
    curl_easy_setopt(handle, CURLOPT_XFERINFOFUNCTION, should_stop);
    curl_easy_setopt(handle, CURLOPT_XFERINFODATA, fetcher);
    CURLcode code = curl_easy_perform(handle);
    return code == CURLE_OK ? NULL
                            : error_fault(arena, ERROR_UNAVAILABLE, "%s",
                                          *message != '\0' ? message : curl_easy_strerror(code));
}

/* Judged on the very address that is about to be connected to, so no DNS answer can get around it.
 */
static curl_socket_t open_if_public(void *context, curlsocktype purpose,
                                    struct curl_sockaddr *target)
{
    (void)purpose;
    struct exchange *exchange = context;
    struct address address = address_from_socket(&target->addr);
    if (!address_is_public(&address)) {
        exchange->has_refused_address = true;
        return CURL_SOCKET_BAD;
    }
    return socket(target->family, target->socktype | SOCK_CLOEXEC, target->protocol);
}

static size_t receive(const char *bytes, size_t size, size_t count, void *context)
{
    struct exchange *exchange = context;
    const struct sink *sink = &exchange->fetch->sink;
    struct text piece = {bytes, size * count};
    if (sink->take != NULL && status_is_success(handle_status(exchange->handle))) {
        exchange->failure = sink->take(sink->context, piece);
    } else {
        buffer_add(&exchange->body, piece);
    }
    return exchange->failure == NULL ? piece.length : 0;
}

static size_t supply(char *bytes, size_t size, size_t count, void *context)
{
    struct exchange *exchange = context;
    const struct file_stretch *file = exchange->fetch->file;
    size_t wanted = MINIMUM(size * count, (size_t)(file->length - exchange->sent));
    ssize_t length = pread(file->descriptor, bytes, wanted, file->offset + exchange->sent);
    exchange->sent += length;
    return length < 0 ? CURL_READFUNC_ABORT : (size_t)length;
}

static void choose_method(CURL *handle, struct exchange *exchange)
{
    const struct fetch *fetch = exchange->fetch;
    if (fetch->file != NULL) {
        curl_easy_setopt(handle, CURLOPT_UPLOAD, 1L);
        curl_easy_setopt(handle, CURLOPT_INFILESIZE_LARGE, (curl_off_t)fetch->file->length);
        curl_easy_setopt(handle, CURLOPT_READFUNCTION, supply);
        curl_easy_setopt(handle, CURLOPT_READDATA, exchange);
    } else if (fetch->body.bytes != NULL) {
        curl_easy_setopt(handle, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)fetch->body.length);
        curl_easy_setopt(handle, CURLOPT_POSTFIELDS, fetch->body.bytes);
    }
    curl_easy_setopt(handle, CURLOPT_NOBODY, (long)string_equals(fetch->method, "HEAD"));
    curl_easy_setopt(handle, CURLOPT_CUSTOMREQUEST, fetch->method);
}

static void read_facts(CURL *handle, struct arena *arena, struct fetched *fetched)
{
    curl_off_t length = 0;
    curl_off_t modified_at = 0;
    struct curl_header *etag = NULL;
    curl_easy_getinfo(handle, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &length);
    curl_easy_getinfo(handle, CURLINFO_FILETIME_T, &modified_at);
    bool has_etag = curl_easy_header(handle, "ETag", 0, CURLH_HEADER, -1, &etag) == CURLHE_OK;
    *fetched = (struct fetched){
        .status = handle_status(handle),
        .etag = has_etag ? arena_copy(arena, etag->value) : NULL,
        .length = length,
        .modified_at = MAXIMUM(modified_at, 0) * SECOND,
    };
}

const struct error *fetch_run(struct fetcher *fetcher, struct arena *arena,
                              const struct fetch *fetch, struct fetched *fetched)
{
    CURL *handle = free_list_take(fetcher->idle);
    handle = handle != NULL ? handle : memory_require(curl_easy_init());
    struct exchange exchange = {
        .handle = handle, .fetch = fetch, .body = buffer_new(arena, MAX_BODY_SIZE)};

    handle_prepare(handle, arena, fetch->url, fetch->headers);
    choose_method(handle, &exchange);
    curl_easy_setopt(handle, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(handle, CURLOPT_FILETIME, 1L);
    curl_easy_setopt(handle, CURLOPT_TIMEOUT_MS, (long)fetch->timeout);
    curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, receive);
    curl_easy_setopt(handle, CURLOPT_WRITEDATA, &exchange);
    if (fetch->refuses_private) {
        curl_easy_setopt(handle, CURLOPT_FRESH_CONNECT, 1L);
        curl_easy_setopt(handle, CURLOPT_OPENSOCKETFUNCTION, open_if_public);
        curl_easy_setopt(handle, CURLOPT_OPENSOCKETDATA, &exchange);
    }
    const struct error *error = handle_perform(fetcher, handle, arena);
    read_facts(handle, arena, fetched);
    fetched->body = buffer_text(&exchange.body);
    curl_easy_reset(handle);
    free_list_put(fetcher->idle, handle);
    TRY(exchange.failure);
    return error != NULL && exchange.has_refused_address ? &error_private_address : error;
}
