/* The memory that holds a request's body until a worker parses it. All but its first few KiB count
 * against a budget that callers of the same kind share. */
#pragma once

#include "base/text.h"
#include "base/threads/budget.h"

struct body_buffer {
    struct reservation *reservation;
    char *bytes;
    size_t length;
    size_t capacity;
    size_t limit;
    size_t kept_size; /* the size of the field values that were parsed from it */
    bool is_stream;   /* it is emptied whenever it is full, so its size matters only for speed */
};

/* Starts an empty buffer for at most `limit` bytes at a time. It is released with the arena. */
void body_buffer_start(struct body_buffer *buffer, struct arena *arena, struct budget *budget,
                       size_t limit, bool is_stream);

/* Copies as much as the limit and the budget allow, and returns how much that was. */
size_t body_buffer_add(struct body_buffer *buffer, struct text bytes);

/* The contents, valid until the next change. */
struct text body_buffer_text(const struct body_buffer *buffer);

/* Drops all but the last `length` bytes. */
void body_buffer_keep_tail(struct body_buffer *buffer, size_t length);

/* Counts `size` bytes that were copied out and are being kept. False if the budget lacks room. */
bool body_buffer_count_kept(struct body_buffer *buffer, size_t size);

/* Frees the bytes. The reservation stays, and stands for the values that were parsed from them. */
void body_buffer_release(struct body_buffer *buffer);
