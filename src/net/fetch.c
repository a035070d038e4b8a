#include "base/address.h"
#include "base/clock.h"
#include "base/crypto.h"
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
    FIRST_BACKOFF = 100,
    MAX_BACKOFF = 20 * SECOND,
    SLEEP_SLICE = 20,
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

struct transfer {
    CURL *handle;
    const struct fetch *fetch;
    int64_t sent;
    int64_t deadline;
    struct buffer body;
    const struct error *failure; /* of the sink */
    bool has_refused_address;
};

/* What ends a transfer early. */
struct watch {
    struct fetcher *fetcher;
    const int64_t *deadline;
    bool is_late;
};

const struct error error_deadline_passed = {
    .kind = ERROR_UNAVAILABLE, .code = "timeout", .message = "No answer came in time"};

const struct error error_private_address = {
    .kind = ERROR_FORBIDDEN, .code = "private_address", .message = "The address is private"};

bool status_is_success(int status)
{
    return status >= FIRST_SUCCESS && status < FIRST_REDIRECT;
}

bool status_is_transient(int status)
{
    return status >= FIRST_SERVER_ERROR || status == TOO_MANY_REQUESTS || status == REQUEST_TIMEOUT;
}

int64_t fetch_backoff(int failures)
{
    int64_t pause = FIRST_BACKOFF;
    for (int count = 1; count < failures; count++) {
        pause = MINIMUM(2 * pause, MAX_BACKOFF);
    }
    uint32_t jitter = 0;
    crypto_random(&jitter, sizeof jitter);
    return pause - jitter % (pause / 2);
}

const char *fetched_header(const struct fetched *fetched, const char *name)
{
    const struct fetched_header *header = fetched->headers;
    while (header != NULL && !text_is_caseless(text_of(header->name), name)) {
        header = header->next;
    }
    return header != NULL ? header->value : NULL;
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

static void free_headers(void *list)
{
    curl_slist_free_all(list);
}

void handle_prepare(CURL *handle, struct arena *arena, const char *url, struct strings headers)
{
    /* An empty Expect header stops libcurl from waiting for 100 Continue before a large body. */
    struct curl_slist *list = memory_require(curl_slist_append(NULL, "Expect:"));
    for (size_t index = 0; index < headers.count; index++) {
        memory_require(curl_slist_append(list, headers.items[index]));
    }
    arena_defer(arena, free_headers, list);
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

bool fetcher_sleep(struct fetcher *fetcher, int64_t duration)
{
    int64_t deadline = clock_steady() + duration;
    while (!atomic_load(&fetcher->is_interrupted)) {
        if (clock_steady() >= deadline) {
            return true;
        }
        clock_sleep(SLEEP_SLICE);
    }
    return false;
}

static int should_stop(void *context, curl_off_t to_receive, curl_off_t received,
                       curl_off_t to_send, curl_off_t sent)
{
    (void)to_receive;
    (void)received;
    (void)to_send;
    (void)sent;
    struct watch *watch = context;
    watch->is_late = watch->is_late || clock_steady() >= *watch->deadline;
    return watch->is_late || atomic_load(&watch->fetcher->is_interrupted);
}

const struct error *handle_perform_until(struct fetcher *fetcher, CURL *handle, struct arena *arena,
                                         const int64_t *deadline)
{
    if (atomic_load(&fetcher->is_interrupted)) {
        return error_fault(arena, ERROR_INTERNAL, "the server is stopping");
    }
    struct watch *watch = ARENA_NEW(arena, struct watch);
    *watch = (struct watch){.fetcher = fetcher, .deadline = deadline};
    char *message = arena_allocate(arena, CURL_ERROR_SIZE);
    if (fetcher->ca_file != NULL) {
        curl_easy_setopt(handle, CURLOPT_CAINFO, fetcher->ca_file);
    }
    curl_easy_setopt(handle, CURLOPT_ERRORBUFFER, message);
    curl_easy_setopt(handle, CURLOPT_NOPROGRESS, 0L);
    curl_easy_setopt(handle, CURLOPT_XFERINFOFUNCTION, should_stop);
    curl_easy_setopt(handle, CURLOPT_XFERINFODATA, watch);
    CURLcode code = curl_easy_perform(handle);
    if (code == CURLE_OK) {
        return NULL;
    }
    if (code == CURLE_ABORTED_BY_CALLBACK && atomic_load(&fetcher->is_interrupted)) {
        return error_fault(arena, ERROR_UNAVAILABLE, "the server is stopping");
    }
    if (code == CURLE_ABORTED_BY_CALLBACK && watch->is_late) {
        return &error_deadline_passed;
    }
    return error_fault(arena, ERROR_UNAVAILABLE, "%s",
                       *message != '\0' ? message : curl_easy_strerror(code));
}

/* The check is made on the address that libcurl is about to connect to, so DNS rebinding cannot get
 * around it. */
static curl_socket_t open_if_public(void *context, curlsocktype purpose,
                                    struct curl_sockaddr *target)
{
    (void)purpose;
    struct transfer *transfer = context;
    struct address address = address_from_socket(&target->addr);
    if (!address_is_public(&address)) {
        transfer->has_refused_address = true;
        return CURL_SOCKET_BAD;
    }
    return socket(target->family, target->socktype | SOCK_CLOEXEC, target->protocol);
}

/* libcurl's own rule is an average speed, by which a byte every few seconds counts as a stall. */
static void note_progress(struct transfer *transfer)
{
    int64_t timeout = transfer->fetch->stall_timeout;
    transfer->deadline = timeout != 0 ? clock_steady() + timeout : INT64_MAX;
}

static size_t receive(const char *bytes, size_t size, size_t count, void *context)
{
    struct transfer *transfer = context;
    const struct sink *sink = &transfer->fetch->sink;
    struct text piece = {bytes, size * count};
    if (sink->take != NULL && status_is_success(handle_status(transfer->handle))) {
        transfer->failure = sink->take(sink->context, piece);
    } else {
        buffer_add(&transfer->body, piece);
    }
    note_progress(transfer);
    return transfer->failure == NULL ? piece.length : 0;
}

static size_t read_body(char *bytes, size_t size, size_t count, void *context)
{
    struct transfer *transfer = context;
    const struct file_range *file = transfer->fetch->file;
    size_t wanted = MINIMUM(size * count, (size_t)(file->length - transfer->sent));
    ssize_t length = pread(file->descriptor, bytes, wanted, file->offset + transfer->sent);
    transfer->sent += length;
    note_progress(transfer);
    return length < 0 ? CURL_READFUNC_ABORT : (size_t)length;
}

static void set_method(CURL *handle, struct transfer *transfer)
{
    const struct fetch *fetch = transfer->fetch;
    if (fetch->file != NULL) {
        curl_easy_setopt(handle, CURLOPT_UPLOAD, 1L);
        curl_easy_setopt(handle, CURLOPT_INFILESIZE_LARGE, (curl_off_t)fetch->file->length);
        curl_easy_setopt(handle, CURLOPT_READFUNCTION, read_body);
        curl_easy_setopt(handle, CURLOPT_READDATA, transfer);
    } else if (fetch->body.bytes != NULL) {
        curl_easy_setopt(handle, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)fetch->body.length);
        curl_easy_setopt(handle, CURLOPT_POSTFIELDS, fetch->body.bytes);
    }
    curl_easy_setopt(handle, CURLOPT_NOBODY, (long)string_equals(fetch->method, "HEAD"));
    curl_easy_setopt(handle, CURLOPT_CUSTOMREQUEST, fetch->method);
}

static const struct fetched_header *read_headers(CURL *handle, struct arena *arena)
{
    const struct fetched_header *headers = NULL;
    struct curl_header *header = NULL;
    while ((header = curl_easy_nextheader(handle, CURLH_HEADER, -1, header)) != NULL) {
        struct fetched_header *copy = ARENA_NEW(arena, struct fetched_header);
        *copy = (struct fetched_header){headers, arena_copy(arena, header->name),
                                        arena_copy(arena, header->value)};
        headers = copy;
    }
    return headers;
}

static void read_metadata(CURL *handle, struct arena *arena, struct fetched *fetched)
{
    curl_off_t length = 0;
    curl_off_t modified_at = 0;
    curl_off_t retry_after = 0;
    char *redirect_url = NULL;
    curl_easy_getinfo(handle, CURLINFO_REDIRECT_URL, &redirect_url);
    curl_easy_getinfo(handle, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &length);
    curl_easy_getinfo(handle, CURLINFO_FILETIME_T, &modified_at);
    curl_easy_getinfo(handle, CURLINFO_RETRY_AFTER, &retry_after);
    *fetched = (struct fetched){
        .status = handle_status(handle),
        .headers = read_headers(handle, arena),
        .redirect_url = arena_copy(arena, redirect_url),
        .length = length,
        .modified_at = MAXIMUM(modified_at, 0) * SECOND,
        .retry_after = MINIMUM(MAXIMUM(retry_after, 0), YEAR / SECOND) * SECOND,
    };
}

const struct error *fetch_run(struct fetcher *fetcher, struct arena *arena,
                              const struct fetch *fetch, struct fetched *fetched)
{
    /* A handle that only connects keeps its connection open, so it is not one of the pool's. */
    CURL *handle = fetch->only_connects ? NULL : free_list_take(fetcher->idle);
    handle = handle != NULL ? handle : memory_require(curl_easy_init());
    struct transfer transfer = {
        .handle = handle, .fetch = fetch, .body = buffer_new(arena, MAX_BODY_SIZE)};

    handle_prepare(handle, arena, fetch->url, fetch->headers);
    set_method(handle, &transfer);
    curl_easy_setopt(handle, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(handle, CURLOPT_FILETIME, 1L);
    curl_easy_setopt(handle, CURLOPT_TIMEOUT_MS, (long)fetch->timeout);
    if (fetch->timeout != 0 || fetch->stall_timeout != 0) {
        curl_easy_setopt(handle, CURLOPT_LOW_SPEED_TIME, 0L);
    }
    curl_easy_setopt(handle, CURLOPT_CONNECT_ONLY, (long)fetch->only_connects);
    curl_easy_setopt(handle, CURLOPT_ACCEPT_ENCODING, fetch->accepts_gzip ? "gzip" : NULL);
    curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, receive);
    curl_easy_setopt(handle, CURLOPT_WRITEDATA, &transfer);
    if (fetch->refuses_private) {
        curl_easy_setopt(handle, CURLOPT_FRESH_CONNECT, 1L);
        curl_easy_setopt(handle, CURLOPT_OPENSOCKETFUNCTION, open_if_public);
        curl_easy_setopt(handle, CURLOPT_OPENSOCKETDATA, &transfer);
    }
    note_progress(&transfer);
    const struct error *error = handle_perform_until(fetcher, handle, arena, &transfer.deadline);
    read_metadata(handle, arena, fetched);
    fetched->body = buffer_text(&transfer.body);
    curl_easy_reset(handle);
    if (fetch->only_connects) {
        close_handle(handle);
    } else {
        free_list_put(fetcher->idle, handle);
    }
    TRY(transfer.failure);
    return error != NULL && transfer.has_refused_address ? &error_private_address : error;
}
