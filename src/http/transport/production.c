/* Sends a body that workers make piece by piece. Between pieces the connection is suspended, so a
 * slow reader holds one piece of memory and no thread. */
#include "http/transport/daemon.h"

#include "base/log.h"

enum {
    BLOCK_SIZE = 32 * KIB
};
#define MAX_PIECE_SIZE (64 * MIB)

struct production {
    struct server *server;
    struct MHD_Connection *handle;
    struct request *request;
    struct pool_job job;
    struct arena *arena; /* of the current piece */
    struct text unsent;
    ssize_t ending; /* what to tell the library once there will be no more; 0 until then */
};

static void make_piece(void *context)
{
    struct production *production = context;
    const struct producer *producer = &production->request->response.producer;
    arena_free(production->arena);
    production->arena = arena_new();
    struct task task = task_with_arena(&production->request->task, production->arena);
    struct buffer piece = buffer_new(task.arena, MAX_PIECE_SIZE);
    const struct error *error = producer->produce(&task, producer->context, &piece);
    if (error != NULL || piece.has_overflowed) {
        log_error("%s broke off: %s", task.endpoint,
                  error != NULL ? error_explain(error) : "a piece is too large");
        production->ending = MHD_CONTENT_READER_END_WITH_ERROR;
    } else if (piece.length == 0) {
        production->ending = MHD_CONTENT_READER_END_OF_STREAM;
    } else {
        production->unsent = buffer_text(&piece);
    }
    MHD_resume_connection(production->handle);
}

static ssize_t read_piece(void *context, uint64_t position, char *bytes, size_t size)
{
    (void)position;
    struct production *production = context;
    if (production->unsent.length > 0) {
        struct text sent = text_head(production->unsent, size);
        memcpy(bytes, sent.bytes, sent.length);
        production->unsent = text_skip(production->unsent, sent.length);
        return (ssize_t)sent.length;
    }
    if (production->ending != 0) {
        return production->ending;
    }
    if (!pool_reserve_past_capacity(production->server->pools[POOL_WORKER])) {
        return MHD_CONTENT_READER_END_WITH_ERROR;
    }
    MHD_suspend_connection(production->handle);
    pool_submit(production->server->pools[POOL_WORKER], &production->job);
    return 0;
}

static void release(void *context)
{
    const struct production *production = context;
    arena_free(production->arena);
}

struct MHD_Response *production_start(struct server *server, struct MHD_Connection *handle,
                                      struct request *request)
{
    struct production *production = ARENA_NEW(request->task.arena, struct production);
    *production = (struct production){
        .server = server,
        .handle = handle,
        .request = request,
        .job = {.run = make_piece, .context = production},
    };
    arena_defer(request->task.arena, release, production);
    return MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, BLOCK_SIZE, read_piece, production,
                                             NULL);
}
