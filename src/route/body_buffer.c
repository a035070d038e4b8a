#include "route/body_buffer.h"

#include "base/memory.h"

#include <stdlib.h>

/* This much of each body is outside the budget, so that a flood of large bodies cannot keep out a
 * login or any other ordinary form. The limit on connections bounds the sum. */
#define UNBUDGETED_SIZE ((size_t)(4 * KIB))

static void release(void *buffer)
{
    body_buffer_release(buffer);
}

void body_buffer_start(struct body_buffer *buffer, struct arena *arena, struct budget *budget,
                       size_t limit, bool is_stream)
{
    *buffer = (struct body_buffer){
        .reservation = reservation_new(arena, budget),
        .limit = limit,
        .is_stream = is_stream,
    };
    arena_defer(arena, release, buffer);
}

static int64_t budgeted_size(size_t size)
{
    return (int64_t)(size - MINIMUM(size, UNBUDGETED_SIZE));
}

static bool reserve(struct body_buffer *buffer, size_t capacity)
{
    int64_t size = budgeted_size(capacity) + budgeted_size(buffer->kept_size);
    return buffer->is_stream ? reservation_grow_if_spare(buffer->reservation, size)
                             : reservation_grow(buffer->reservation, size);
}

/* The buffer grows as bytes arrive, not by the declared length, which costs a sender nothing. */
static void grow(struct body_buffer *buffer)
{
    size_t capacity = MINIMUM(MAXIMUM(2 * buffer->capacity, UNBUDGETED_SIZE), buffer->limit);
    if (capacity > buffer->capacity && reserve(buffer, capacity)) {
        buffer->bytes = memory_require(realloc(buffer->bytes, capacity));
        buffer->capacity = capacity;
    }
}

size_t body_buffer_add(struct body_buffer *buffer, struct text bytes)
{
    if (buffer->length == buffer->capacity) {
        grow(buffer);
    }
    struct text fitting = text_head(bytes, buffer->capacity - buffer->length);
    if (fitting.length > 0) {
        memcpy(buffer->bytes + buffer->length, fitting.bytes, fitting.length);
        buffer->length += fitting.length;
    }
    return fitting.length;
}

struct text body_buffer_text(const struct body_buffer *buffer)
{
    return buffer->bytes == NULL ? TEXT("") : (struct text){buffer->bytes, buffer->length};
}

void body_buffer_keep_tail(struct body_buffer *buffer, size_t length)
{
    if (length < buffer->length) {
        memmove(buffer->bytes, buffer->bytes + buffer->length - length, length);
        buffer->length = length;
    }
}

bool body_buffer_count_kept(struct body_buffer *buffer, size_t size)
{
    buffer->kept_size += size;
    return reservation_grow(buffer->reservation,
                            budgeted_size(buffer->capacity) + budgeted_size(buffer->kept_size));
}

void body_buffer_release(struct body_buffer *buffer)
{
    free(buffer->bytes);
    buffer->bytes = NULL;
    buffer->length = 0;
    buffer->capacity = 0;
}
