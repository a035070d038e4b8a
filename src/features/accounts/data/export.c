/* A user's data as one indented JSON file: the profile, and then each feature's lists. */
#include "features/accounts/data/data.h"

#include "audit/audit.h"
#include "core/counters.h"
#include "delivery/export.h"
#include "features/accounts/route_parts.h"

enum {
    MAX_EXPORTS_PER_HOUR = 5,
    ROWS_PER_PIECE = 200,
    INDENT_WIDTH = 2
};

#define MEMBER_BREAK "\n  "
#define ITEM_BREAK "\n    "

static const struct member profile_shape[] = {
    USER_MEMBERS, {.name = "password_changed_at", .type = MEMBER_TIME}, {0}};

struct progress {
    int64_t user_id;
    const char *opening;                  /* NULL once it is sent */
    const struct feature *const *feature; /* the next whose lists are to be sent */
    const struct user_data_list *list;    /* the one under way, or NULL */
    int64_t last_id;                      /* in that list; 0 at its start */
    bool has_ended;
};

struct indented {
    struct buffer *buffer;
    const char *line_break;
};

static int add_dumped(const char *bytes, size_t length, void *context)
{
    const struct indented *target = context;
    for (size_t index = 0; index < length; index++) {
        if (bytes[index] == '\n') {
            buffer_add_string(target->buffer, target->line_break);
        } else {
            buffer_add_byte(target->buffer, bytes[index]);
        }
    }
    return 0;
}

static void add_value(struct buffer *buffer, const json_t *value, const char *line_break)
{
    json_dump_callback(value, add_dumped, &(struct indented){buffer, line_break},
                       JSON_INDENT(INDENT_WIDTH));
}

/* Moves on to a feature that has a list left, if need be. Returns false after the last. */
static bool find_list(struct progress *progress)
{
    while (progress->list == NULL || progress->list->name == NULL) {
        if (*progress->feature == NULL) {
            return false;
        }
        const struct user_data *data = (*progress->feature)->user_data;
        progress->list = data == NULL ? NULL : data->lists;
        progress->feature++;
    }
    return true;
}

static const struct error *continue_list(struct task *task, struct progress *progress,
                                         struct buffer *piece)
{
    const struct user_data_list *list = progress->list;
    const struct row *row = NULL;
    TRY(db_select(&task->db, list->sql,
                  VALUES(db_integer(progress->user_id), db_integer(progress->last_id),
                         db_integer(ROWS_PER_PIECE)),
                  &row));
    if (progress->last_id == 0) {
        buffer_format(piece, "," MEMBER_BREAK "\"%s\": [", list->name);
    }
    int count = 0;
    for (; row != NULL; row = row->next, count++) {
        buffer_add_string(piece, progress->last_id == 0 ? ITEM_BREAK : "," ITEM_BREAK);
        add_value(piece, shape_row(task->arena, list->shape, row), ITEM_BREAK);
        progress->last_id = row_integer(row, "id");
    }
    if (count < ROWS_PER_PIECE) {
        buffer_add_string(piece, progress->last_id == 0 ? "]" : MEMBER_BREAK "]");
        progress->list++;
        progress->last_id = 0;
    }
    return NULL;
}

static const struct error *produce(struct task *task, void *context, struct buffer *piece)
{
    struct progress *progress = context;
    if (progress->opening != NULL) {
        buffer_add_string(piece, progress->opening);
        progress->opening = NULL;
    } else if (find_list(progress)) {
        return continue_list(task, progress, piece);
    } else if (!progress->has_ended) {
        buffer_add_string(piece, "\n}\n");
        progress->has_ended = true;
    }
    return NULL;
}

static const struct error *limit_rate(struct task *task, const char *account)
{
    if (!task->settings->rate_limit_enabled) {
        return NULL;
    }
    struct count count;
    TRY(counters_take(task, text_of(arena_format(task->arena, "data exports %s", account)),
                      (struct window){.limit = MAX_EXPORTS_PER_HOUR, .length = HOUR}, &count));
    if (count.is_admitted) {
        return NULL;
    }
    struct error *error = error_new(task->arena, ERROR_TOO_MANY, "too_many_exports",
                                    "You can download your data %d times an hour. Try again later",
                                    MAX_EXPORTS_PER_HOUR);
    error->event = "rate_limit_exceeded";
    error->retry_at = count.reset_at;
    return error;
}

const struct error *data_export(struct request *request)
{
    struct task *task = &request->task;
    struct arena *arena = task->arena;
    const char *account = user_topic(arena, request->user->id);
    const struct row *user = NULL;
    TRY(limit_rate(task, account));
    TRY(user_query_by_id(&task->db, request->user->id, &user));
    TRY(audit_record(task, &(struct event){.type = "data_exported", .resource = account}));

    struct buffer opening = buffer_new(arena, MIB);
    buffer_add_string(&opening, "{" MEMBER_BREAK "\"profile\": ");
    add_value(&opening, shape_row(arena, profile_shape, user), MEMBER_BREAK);
    struct progress *progress = ARENA_NEW(arena, struct progress);
    *progress = (struct progress){.user_id = request->user->id,
                                  .opening = buffer_string(&opening),
                                  .feature = task->services->features};
    response_with_producer(&request->response, "application/json",
                           (struct producer){produce, progress});
    export_name(request, arena_format(arena, "%s-data.json", request->user->username));
    return NULL;
}
