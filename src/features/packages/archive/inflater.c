#include "features/packages/archive/inflater.h"

#include "base/memory.h"

#include <unistd.h>
#include <zlib.h>

enum {
    BUFFER_SIZE = 64 * KIB,
    /* zlib's way to ask for a gzip header and trailer. */
    GZIP_WINDOW_BITS = MAX_WBITS + 16,
    AT_BLOCK_END = 128,
    /* A deflate block of a dozen bytes can make zlib build its Huffman tables anew. Real blocks
     * hold many KiB, so their number may only grow with the output. */
    MAX_BLOCKS_BASE = 128 * KIB,
    MIN_AVERAGE_BLOCK_SIZE = 2 * KIB,
};

struct inflater {
    z_stream stream;
    int descriptor;
    int64_t blocks;
    bool has_ended;
    const char *failure; /* what is wrong with the file, once a read has failed */
    unsigned char input[BUFFER_SIZE];
    unsigned char output[BUFFER_SIZE];
};

static void end_stream(void *stream)
{
    inflateEnd(stream);
}

struct inflater *inflater_new(struct arena *arena, int descriptor)
{
    struct inflater *inflater = ARENA_NEW(arena, struct inflater);
    inflater->descriptor = descriptor;
    memory_require(inflateInit2(&inflater->stream, GZIP_WINDOW_BITS) == Z_OK ? inflater : NULL);
    arena_defer(arena, end_stream, &inflater->stream);
    return inflater;
}

int64_t inflater_size(const struct inflater *inflater)
{
    return (int64_t)inflater->stream.total_out;
}

/* Refills the input buffer if it is empty. Returns false at the end of the file. */
static bool fill_input(struct inflater *inflater)
{
    z_stream *stream = &inflater->stream;
    if (stream->avail_in == 0) {
        ssize_t length =
            pread(inflater->descriptor, inflater->input, BUFFER_SIZE, (off_t)stream->total_in);
        stream->next_in = inflater->input;
        stream->avail_in = (uInt)MAXIMUM(length, 0);
    }
    return stream->avail_in > 0;
}

/* Inflates up to the end of a deflate block. Returns what is wrong with the stream, or NULL. */
static const char *inflate_block(struct inflater *inflater)
{
    z_stream *stream = &inflater->stream;
    if (!fill_input(inflater)) {
        return "it ends too soon";
    }
    int outcome = inflate(stream, Z_BLOCK);
    if (outcome == Z_STREAM_END) {
        inflater->has_ended = true;
        return fill_input(inflater) ? "more follows its end; pack it again, as one gzip stream"
                                    : NULL;
    }
    if (outcome != Z_OK) {
        return "it is not compressed with gzip, or its data or its checksum is wrong";
    }
    if ((stream->data_type & AT_BLOCK_END) != 0) {
        inflater->blocks++;
    }
    if (inflater->blocks > MAX_BLOCKS_BASE + inflater_size(inflater) / MIN_AVERAGE_BLOCK_SIZE) {
        return "it has too many tiny deflate blocks; pack it again with gzip";
    }
    return NULL;
}

bool inflater_read(struct inflater *inflater, struct text *bytes)
{
    z_stream *stream = &inflater->stream;
    stream->next_out = inflater->output;
    stream->avail_out = BUFFER_SIZE;
    while (inflater->failure == NULL && !inflater->has_ended && stream->avail_out > 0) {
        inflater->failure = inflate_block(inflater);
    }
    *bytes = (struct text){(const char *)inflater->output, BUFFER_SIZE - stream->avail_out};
    return inflater->failure == NULL;
}

const char *inflater_failure(const struct inflater *inflater)
{
    return inflater->failure;
}
