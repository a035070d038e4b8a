#include "features/packages/archive/pack.h"

#include "base/memory.h"
#include "base/text/buffer.h"
#include "http/gzip.h"

#include <archive.h>
#include <archive_entry.h>
#include <assert.h>

enum {
    PACKED_FILE_MODE = 0644
};

static la_ssize_t append_block(struct archive *tar, void *buffer, const void *block, size_t size)
{
    (void)tar;
    buffer_add(buffer, (struct text){block, size});
    return (la_ssize_t)size;
}

struct text archive_pack(struct arena *arena, const char *const *paths, struct texts contents)
{
    struct buffer packed = buffer_new(arena, MIB);
    struct archive *tar = memory_require(archive_write_new());
    archive_write_set_format_ustar(tar);
    archive_write_open(tar, &packed, NULL, append_block, NULL);
    for (size_t index = 0; index < contents.count; index++) {
        struct archive_entry *entry = memory_require(archive_entry_new());
        archive_entry_set_pathname(entry, paths[index]);
        archive_entry_set_mode(entry, AE_IFREG | PACKED_FILE_MODE);
        archive_entry_set_size(entry, (la_int64_t)contents.items[index].length);
        archive_write_header(tar, entry);
        archive_write_data(tar, contents.items[index].bytes, contents.items[index].length);
        archive_entry_free(entry);
    }
    archive_write_free(tar);
    assert(!packed.has_overflowed);
    return gzip_compress(arena, buffer_text(&packed));
}
