#include "features/assets/buyer_view.h"

#include "delivery/type_table.h"
#include "features/assets/files/queries.h"
#include "features/assets/streams/streams.h"
#include "features/assets/zip/download.h"

enum {
    MAX_SHOWN_EXTENSION_LENGTH = 8
};

struct file_kind {
    const char *type_prefix;
    const char *name;
    const char *player; /* which the template has for it, if any */
};

static const struct file_kind kinds[] = {
    {"video/", "Video", "video"},
    {"audio/", "Audio", "audio"},
    {"application/pdf", "PDF", "pdf"},
    {"image/", "Image", NULL},
};

/* People know any other kind of file by its extension, such as EPUB or ZIP. */
static const char *name_by_extension(struct arena *arena, const char *file_name)
{
    struct text extension = file_extension(file_name);
    if (extension.length > MAX_SHOWN_EXTENSION_LENGTH || !text_is_word(extension, "")) {
        return "File";
    }
    char *name = text_copy(arena, extension);
    for (char *letter = name; *letter != '\0'; letter++) {
        *letter = ascii_upper(*letter);
    }
    return name;
}

static struct file_kind kind_of(struct arena *arena, const json_t *file)
{
    for (size_t index = 0; index < COUNT_OF(kinds); index++) {
        if (text_starts_with(text_of(json_get_text(file, "file_type")), kinds[index].type_prefix)) {
            return kinds[index];
        }
    }
    return (struct file_kind){.name = name_by_extension(arena, json_get_text(file, "file_name"))};
}

/* Counts the files whose `member` is neither missing nor false. */
static size_t count_files_with(const json_t *view, const char *member)
{
    size_t count = 0;
    size_t index = 0;
    const json_t *file = NULL;
    json_array_foreach (json_object_get(view, "files"), index, file) {
        const json_t *value = json_object_get(file, member);
        if (value != NULL && !json_is_false(value)) {
            count++;
        }
    }
    return count;
}

const struct error *buyer_view_describe(struct request *request, const struct row *asset,
                                        struct holder holder, const char *page_path, json_t **view)
{
    struct task *task = &request->task;
    TRY(asset_describe_for_holder(request, asset, holder, view));
    /* The limits of an old purchase mean nothing while the asset is free. */
    bool is_free = !asset_needs_right(asset);
    bool is_buyer = !is_free && json_get_boolean(*view, "is_buyer");
    bool is_current = false;
    if (is_buyer) {
        TRY(rights_are_current(task, holder, row_integer(asset, "id"), &is_current));
    }
    if (is_free || is_current) {
        streams_add_urls(task, page_path, *view);
    }
    if (request_is_page(request)) {
        json_set_boolean(*view, "is_buyer", is_buyer);
        json_set_boolean(*view, "is_right_current", is_current);
        json_set_boolean(*view, "has_streams", count_files_with(*view, "stream_url") > 0);
    }
    return NULL;
}

static const struct error *add_zip_size(struct task *task, json_t *view)
{
    const struct row *files = NULL;
    TRY(file_query_list(&task->db, json_get_integer(view, "id"), &files));
    struct download zip = {0};
    asset_zip_measure(task->arena, files, &zip);
    json_set_integer(view, "zip_size", zip.file_size);
    return NULL;
}

const struct error *buyer_view_prepare_list(struct task *task, const char *page_path, json_t *view)
{
    json_t *files = json_object_get(view, "files");
    size_t index = 0;
    json_t *file = NULL;
    json_array_foreach (files, index, file) {
        struct file_kind kind = kind_of(task->arena, file);
        json_set_text(file, "kind", kind.name);
        json_set_text(file, "player", kind.player);
    }
    bool has_several = json_array_size(files) > 1;
    json_set_text(view, "back", page_path);
    json_set_boolean(view, "lists_files", has_several || json_get_boolean(view, "has_streams"));
    json_set_boolean(view, "has_streamable_files", count_files_with(view, "is_streamable") > 0);
    json_set_boolean(view, "is_zip_started", count_files_with(view, "is_started") > 1);
    if (has_several && json_get_boolean(view, "can_download_all")) {
        TRY(add_zip_size(task, view));
    }
    return NULL;
}
