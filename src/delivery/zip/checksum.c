/* The CRC-32 of a stored file. */
#include "delivery/zip/zip.h"

#include <zlib.h>

struct scan {
    const atomic_bool *is_cancelled;
    uLong checksum;
    int64_t size;
};

static const struct error *add_piece(void *context, struct text piece)
{
    struct scan *scan = context;
    scan->checksum = crc32_z(scan->checksum, (const Bytef *)piece.bytes, piece.length);
    scan->size += (int64_t)piece.length;
    return atomic_load(scan->is_cancelled) ? &error_busy : NULL;
}

const struct error *zip_checksum(struct task *task, const char *key, int64_t size,
                                 const atomic_bool *is_cancelled, uint32_t *checksum)
{
    struct scan scan = {.is_cancelled = is_cancelled};
    TRY(blobs_scan(task, key, (struct sink){add_piece, &scan}));
    *checksum = (uint32_t)scan.checksum;
    return blobs_check_size(task->arena, &(struct blob){.key = key, .size = size}, scan.size);
}
