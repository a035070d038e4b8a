#include "features/assets/streams/streams.h"

#include "audit/audit.h"
#include "delivery/delivery.h"
#include "features/assets/files/queries.h"

#include <inttypes.h>

static const struct error no_stream = {
    .kind = ERROR_NOT_FOUND,
    .code = "stream_not_found",
    .message = "This file does not play in the browser. Go back to its page to download it",
};

static const struct error no_right = {
    .kind = ERROR_FORBIDDEN,
    .code = "access_denied",
    .message = "This plays only for its buyer, while their access lasts. "
               "Its page shows what you have",
    .cause = "the caller has no current right to the asset",
    .event = STREAM_EVENT_TYPE,
};

static const struct error *load_prepared_file(struct task *task, struct cache_entry *entry,
                                              struct text key, const void **value)
{
    const struct row *file = NULL;
    TRY(file_query_by_key(&task->db, key.bytes, &file));
    if (file == NULL) {
        return &no_stream;
    }
    cache_entry_depends_on(entry, ASSETS_TOPIC);
    /* The offer allows neither a redirect nor a cache, since either would outlast the right. */
    struct offer offer = asset_file_offer(file);
    offer.frame_ancestors = "'self'";
    struct prepared_file *prepared = ARENA_NEW(cache_entry_arena(entry), struct prepared_file);
    *value = prepared;
    return prepared_file_build(task, entry, &offer, prepared);
}

static const struct error *deliver(struct request *request, const struct row *file)
{
    static const struct cache_kind prepared_streams = {.load = load_prepared_file};
    const void *prepared = NULL;
    TRY(cache_get(&request->task, &prepared_streams, text_of(row_text(file, "storage_key")),
                  &prepared));
    return prepared_file_deliver(request, prepared, (struct delivery_terms){0});
}

/* The type is checked beside the mark, because a stored type may be corrected later. */
static const struct error *find_stream(struct task *task, const struct row *asset, int64_t file_id,
                                       const struct row **file)
{
    if (file_id == 0) {
        return &no_stream;
    }
    TRY(asset_files_find(task, row_integer(asset, "id"), file_id, file));
    bool is_stream =
        row_integer(*file, "is_streamable") && media_type_can_stream(row_text(*file, "file_type"));
    return is_stream ? NULL : &no_stream;
}

/* A player asks for many ranges of one file, which share one row of the log. */
static void audit_play(struct task *task, const struct row *file)
{
    struct event event = {
        .type = STREAM_EVENT_TYPE,
        .resource = task->resource,
        .metadata =
            json_build(task->arena, "{s:I, s:s}", "file_id", (json_int_t)row_integer(file, "id"),
                       "file", row_text(file, "title")),
    };
    audit_enqueue_folded(task, &event);
}

const struct error *streams_serve(struct request *request, const struct row *asset, int64_t file_id,
                                  struct holder holder)
{
    struct task *task = &request->task;
    int64_t asset_id = row_integer(asset, "id");
    task->resource = asset_resource(task->arena, asset_id);
    const struct row *file = NULL;
    TRY(find_stream(task, asset, file_id, &file));
    if (!asset_needs_right(asset)) {
        return deliver(request, file);
    }
    bool is_current = false;
    TRY(rights_are_current(task, holder, asset_id, &is_current));
    if (!is_current) {
        return &no_right;
    }
    TRY(audit_check_room(task));
    TRY(deliver(request, file));
    if (delivery_has_content(request)) {
        audit_play(task, file);
    }
    return NULL;
}

const struct error *streams_lead_back(struct task *task, const struct error *error,
                                      const char *page_path)
{
    if (error == NULL || error_is_run_again(error) || error_is_fault(error)) {
        return error;
    }
    struct error *refusal = ARENA_NEW(task->arena, struct error);
    *refusal = *error;
    refusal->back_path = page_path;
    return refusal;
}

void streams_add_urls(struct task *task, const char *page_path, json_t *asset)
{
    size_t index = 0;
    json_t *file = NULL;
    json_array_foreach (json_object_get(asset, "files"), index, file) {
        if (json_get_boolean(file, "is_streamable") && json_get_boolean(file, "can_stream")) {
            json_set_text(file, "stream_url",
                          arena_format(task->arena, "%s%s" STREAM_FOLDER "%" PRId64,
                                       task->settings->public_url, page_path,
                                       json_get_integer(file, "id")));
        }
    }
}
