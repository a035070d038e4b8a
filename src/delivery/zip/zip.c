#include "delivery/zip/zip.h"

#include "base/crypto.h"
#include "base/text/encoding.h"
#include "base/threads/parallel.h"
#include "delivery/delivery.h"
#include "delivery/zip/names.h"
#include "delivery/zip/records.h"
#include "route/exchange.h"

enum {
    /* A request may hold this much outside any budget, which is enough for dozens of files. */
    FREE_MEMORY_SIZE = 256 * KIB,
    /* Looking for a file in a bucket takes a round trip. */
    MAX_PARALLEL_CHECKS = 8
};

/* The caller bounds the number of files, and so the size of their headers. */
#define NO_LIMIT (SIZE_MAX / 2)

static struct text copy_of(struct arena *arena, const struct buffer *buffer)
{
    return TEXT_JOIN(arena, buffer_text(buffer));
}

static struct body_part part_of(struct arena *arena, struct arena *scratch,
                                const struct zip_entry *entry)
{
    const struct zip_file *file = entry->file;
    struct buffer header = buffer_new(scratch, NO_LIMIT);
    zip_write_local_header(&header, entry);
    struct blob *blob = ARENA_NEW(arena, struct blob);
    *blob = (struct blob){file->key, file->size, delivery_etag(arena, file->sha256)};
    return (struct body_part){.bytes = copy_of(arena, &header), .blob = blob};
}

/* Hashing the header itself takes in any change of the format too. The file's SHA-256 stands for
 * its CRC-32, which may not be known yet. */
static void add_to_version(struct hasher *version, struct arena *scratch, struct zip_entry entry)
{
    struct zip_file file = *entry.file;
    file.crc32 = 0;
    entry.file = &file;
    struct buffer header = buffer_new(scratch, NO_LIMIT);
    zip_write_central_header(&header, &entry);
    hasher_add(version, buffer_text(&header));
    hasher_add(version, text_of(file.sha256));
    hasher_add(version, text_of(file.key));
}

const struct zip *zip_new(struct arena *arena, const struct zip_file *files, size_t file_count)
{
    struct arena *scratch = arena_new();
    struct body_part *parts = ARENA_ARRAY(arena, struct body_part, file_count + 1);
    struct zip *zip = ARENA_NEW(arena, struct zip);
    *zip = (struct zip){.parts = parts, .file_count = file_count};
    const char **names = zip_distinct_names(scratch, files, file_count);
    struct hasher *version = hasher_new(scratch);
    struct buffer directory = buffer_new(scratch, NO_LIMIT);
    for (size_t index = 0; index < file_count; index++) {
        struct zip_entry entry = {&files[index], text_of(names[index]), zip->size};
        parts[index] = part_of(arena, scratch, &entry);
        parts[index].next = &parts[index + 1];
        zip_write_central_header(&directory, &entry);
        add_to_version(version, scratch, entry);
        zip->size += (int64_t)parts[index].bytes.length + files[index].size;
        zip->modified_at = MAXIMUM(zip->modified_at, files[index].modified_at);
    }
    zip_write_end(&directory, zip->size, (int64_t)file_count);
    parts[file_count].bytes = copy_of(arena, &directory);
    zip->size += (int64_t)directory.length;
    struct digest digest = hasher_finish(version);
    zip->version = hex_encode(arena, digest_text(&digest));
    arena_free(scratch);
    return zip;
}

struct file_check {
    struct task *task;
    const struct zip *zip;
};

static const struct error *check_file(struct arena *arena, size_t index, void *context)
{
    const struct file_check *check = context;
    struct task task = task_with_arena(check->task, arena);
    task.may_use_bucket = check->task->may_use_bucket;
    struct blob_source source = {.descriptor = -1};
    const struct blob *blob = check->zip->parts[index].blob;
    TRY(blobs_fault(arena, blobs_open(&task, blob, (struct extent){0}, &source)));
    blobs_close(&source);
    return NULL;
}

const struct error *zip_check_files(struct task *task, const struct zip *zip)
{
    bool asks_bucket = task->settings->s3_bucket != NULL && task->may_use_bucket;
    struct parallel_loop loop = {
        .count = zip->file_count,
        .max_threads = asks_bucket ? MAX_PARALLEL_CHECKS : 1,
        .run = check_file,
        .context = &(struct file_check){task, zip},
    };
    return parallel_for(task->arena, loop);
}

/* A request keeps its list of files for as long as its reader takes. */
static bool has_room(struct request *request)
{
    struct arena *arena = request->task.arena;
    struct budget *budget = &request->pipeline->budgets[request->caller_class].responses;
    int64_t excess = (int64_t)arena_size(arena) - FREE_MEMORY_SIZE;
    return excess <= 0 || reservation_grow(reservation_new(arena, budget), excess);
}

const struct error *zip_deliver(struct request *request, const struct zip *zip, const char *title)
{
    if (!has_room(request)) {
        return &error_busy;
    }
    struct arena *arena = request->task.arena;
    struct offer offer = {
        .size = zip->size,
        .modified_at = zip->modified_at,
        .sha256 = zip->version,
        .media_type = "application/zip",
        .name = zip_safe_name(arena, arena_format(arena, "%s.zip", title)),
        .is_attachment = true,
        .is_single_use = true,
    };
    return delivery_of_parts(request, &offer, zip->parts);
}
