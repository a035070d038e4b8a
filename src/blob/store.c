#include "blob/store.h"

#include <inttypes.h>

const struct error *blobs_missing(struct arena *arena, const char *key)
{
    return error_new(arena, ERROR_NOT_FOUND, "not_found", "No file is stored as %s", key);
}

const struct error *blobs_check_size(struct arena *arena, const struct blob *blob, int64_t size)
{
    if (size != blob->size) {
        return error_fault(arena, ERROR_INTERNAL, "%s has %" PRId64 " bytes in place of %" PRId64,
                           blob->key, size, blob->size);
    }
    return NULL;
}

void blob_list_add(struct arena *arena, struct blob_list *list, const char *key, int64_t size)
{
    struct blob_entry *entry = ARENA_NEW(arena, struct blob_entry);
    *entry = (struct blob_entry){.next = list->first, .key = key, .size = size};
    list->first = entry;
    list->count++;
    list->size += size;
}
