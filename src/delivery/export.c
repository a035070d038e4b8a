#include "delivery/export.h"

#include "delivery/disposition.h"

#define JSON_LINES_TYPE "application/x-ndjson"

struct progress {
    struct export export;
    enum export_format format;
    struct strings columns;
    bool has_begun;
};

enum export_format export_format_of(const struct request *request)
{
    const char *format = json_get_text(request->fields, "format");
    if (string_equals(format, "csv")) {
        return EXPORT_CSV;
    }
    if (format != NULL) {
        return string_equals(format, "jsonl") ? EXPORT_JSON_LINES : EXPORT_NONE;
    }
    if (request_accepts(request, "text/csv")) {
        return EXPORT_CSV;
    }
    bool wants_lines =
        request_accepts(request, JSON_LINES_TYPE) || request_accepts(request, "application/jsonl");
    return wants_lines ? EXPORT_JSON_LINES : EXPORT_NONE;
}

void export_name(struct request *request, const char *file_name)
{
    response_set_header(&request->response, "Content-Disposition",
                        disposition_header(request->task.arena, file_name, true));
}

static void collect_columns(struct arena *arena, const struct member *shape,
                            struct strings *columns)
{
    for (const struct member *member = shape; member->name != NULL; member++) {
        if (member->members != NULL) {
            collect_columns(arena, member->members, columns);
        } else {
            strings_add(arena, columns, member->name);
        }
    }
}

static void add_line(const struct progress *progress, json_t *item, struct buffer *piece)
{
    if (progress->format == EXPORT_JSON_LINES) {
        buffer_add(piece, json_write(piece->arena, item));
        buffer_add_byte(piece, '\n');
        return;
    }
    for (const struct member *member = progress->export.shape; member->name != NULL; member++) {
        if (member->members != NULL) {
            json_object_update(item, json_object_get(item, member->name));
        }
    }
    csv_add_object(piece, progress->columns, item);
}

static const struct error *produce(struct task *task, void *context, struct buffer *piece)
{
    struct progress *progress = context;
    if (!progress->has_begun && progress->format == EXPORT_CSV) {
        csv_add_heading(piece, progress->columns);
    }
    progress->has_begun = true;
    json_t *items = NULL;
    TRY(progress->export.next(task, progress->export.context, &items));
    for (size_t index = 0; index < json_array_size(items); index++) {
        add_line(progress, json_array_get(items, index), piece);
    }
    return NULL;
}

void export_start(struct request *request, struct export export)
{
    struct arena *arena = request->task.arena;
    struct progress *progress = ARENA_NEW(arena, struct progress);
    *progress = (struct progress){.export = export, .format = export_format_of(request)};
    collect_columns(arena, export.shape, &progress->columns);
    bool is_csv = progress->format == EXPORT_CSV;
    response_with_producer(&request->response, is_csv ? CSV_TYPE : JSON_LINES_TYPE,
                           (struct producer){produce, progress});
    export_name(request, arena_format(arena, "%s.%s", export.name, is_csv ? "csv" : "jsonl"));
}
