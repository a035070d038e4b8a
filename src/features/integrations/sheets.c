/* Appends events to a Google spreadsheet, a row each. */
#include "base/text/buffer.h"
#include "base/text/encoding.h"
#include "features/integrations/rules.h"
#include "features/integrations/settings.h"
#include "net/fetch.h"

enum {
    /* Google itself gives a request up after 180 seconds, and its answer must have time to come. */
    TIMEOUT = 200 * SECOND,
    MAX_URL_LENGTH = 2000,
    UNAUTHORIZED = 401,
    BATCH_SIZE = 100,
    /* Google allows a user 60 writes a minute. */
    PAUSE = 1100,
};

const struct field sheets_fields[] = {
    INTEGRATION_NAME_FIELD,
    {.name = "client_id", .maximum = MAX_SEARCH_LENGTH},
    {.name = "client_secret", .type = FIELD_SECRET, .maximum = MAX_SEARCH_LENGTH},
    {.name = "spreadsheet_id", .maximum = MAX_URL_LENGTH, .help = "Or its whole URL."},
    {.name = "sheet",
     .is_clearable = true,
     .maximum = MAX_SEARCH_LENGTH,
     .help = "The name of its tab; the first if there is none."},
    EVENTS_FIELD,
    {0},
};

static const struct error *check(struct task *task, json_t *config)
{
    TRY(channel_require(task->arena, config, "client_id, spreadsheet_id"));
    struct text id = text_of(json_get_text(config, "spreadsheet_id"));
    size_t start = text_find(id, TEXT("/d/"));
    id = start == TEXT_NOT_FOUND ? id : text_skip(id, start + strlen("/d/"));
    id.length = strcspn(id.bytes, "/?#");
    if (!text_is_word(id, "-_")) {
        return error_in_field(task->arena, "spreadsheet_id",
                              "must be the spreadsheet's URL, or the id in it");
    }
    json_set_text(config, "spreadsheet_id", text_copy(task->arena, id));
    return NULL;
}

static json_t *row_of(struct arena *arena, const json_t *event)
{
    const json_t *actor = json_object_get(event, "actor");
    const json_t *id = json_object_get(event, "event_id");
    const char *cells[] = {
        json_get_text(event, "timestamp"),
        json_get_text(event, "event_type"),
        json_get_text(event, "outcome"),
        json_get_text(actor, "username"),
        json_get_text(actor, "email"),
        json_get_text(actor, "ip_address"),
        json_get_text(event, "resource"),
        json_write(arena, json_object_get(event, "metadata")).bytes,
        id == NULL ? NULL : json_write(arena, id).bytes,
    };
    json_t *row = json_build(arena, "[]");
    for (size_t index = 0; index < COUNT_OF(cells); index++) {
        json_array_append_new(row, json_string(text_of(cells[index]).bytes));
    }
    return row;
}

/* In A1 notation, a tab's name is in single quotes, and any in it are doubled. */
static const char *range_of(struct arena *arena, const char *sheet)
{
    if (text_of(sheet).length == 0) {
        return "A1";
    }
    struct buffer range = buffer_new(arena, 4 * KIB);
    buffer_add_byte(&range, '\'');
    for (; *sheet != '\0'; sheet++) {
        buffer_add_string(&range, *sheet == '\'' ? "'" : "");
        buffer_add_byte(&range, *sheet);
    }
    buffer_add_string(&range, "'!A1");
    return percent_encode(arena, buffer_text(&range), "");
}

/* The option RAW makes Google store each cell as text, even if it looks like a formula. */
static const struct error *append(struct task *task, const struct integration *integration,
                                  json_t *rows, bool was_refused, struct fetched *response)
{
    struct arena *arena = task->arena;
    const char *token = NULL;
    TRY(google_access_token(task, integration, was_refused, &token));
    struct fetch fetch = {
        .method = "POST",
        .url = arena_format(arena,
                            "%s/v4/spreadsheets/%s/values/"
                            "%s:append?valueInputOption=RAW&insertDataOption=INSERT_ROWS",
                            integration_settings(task->settings)->google_sheets_url,
                            json_get_text(integration->config, "spreadsheet_id"),
                            range_of(arena, json_get_text(integration->config, "sheet"))),
        .body = json_write(arena, json_build(arena, "{s:O}", "values", rows)),
        .timeout = integration_timeout(integration, TIMEOUT),
    };
    strings_add(arena, &fetch.headers, "Content-Type: application/json");
    strings_add(arena, &fetch.headers, arena_format(arena, "Authorization: Bearer %s", token));
    return fetch_run(task->services->fetcher, arena, &fetch, response);
}

static const struct error *send_rows(struct task *task, const struct integration *integration,
                                     const struct notice *notices)
{
    struct arena *arena = task->arena;
    json_t *rows = json_build(arena, "[]");
    for (; notices != NULL; notices = notices->next) {
        json_array_append(rows, row_of(arena, notices->event));
    }
    struct fetched response;
    TRY(append(task, integration, rows, false, &response));
    if (response.status == UNAUTHORIZED) {
        TRY(append(task, integration, rows, true, &response));
    }
    if (status_is_success(response.status)) {
        return NULL;
    }
    const char *message =
        json_get_text(json_object_get(json_read(arena, response.body.bytes), "error"), "message");
    struct error *error = error_fault(arena, ERROR_UNAVAILABLE, "Google Sheets answered %d: %s",
                                      response.status, text_of(message).bytes);
    error->retry_at = channel_retry_at(response.retry_after);
    return error;
}

static const struct channel channel = {
    .batch_size = BATCH_SIZE,
    .pause = PAUSE,
    .max_senders = 1,
    .send = send_rows,
};

const struct integration_kind sheets_integration = {
    .name = "sheets",
    .label = "Google Sheets",
    .group = NOTICES_GROUP,
    .summary = "Adds a row to a spreadsheet for each event that you choose.",
    .required = "client_id, client_secret, spreadsheet_id",
    .allows_many = true,
    .channel = &channel,
    .fields = sheets_fields,
    .internal_secrets = "refresh_token, access_token",
    .check = check,
    .probe = google_probe,
    .probe_success = "gets a fresh token from Google",
};
