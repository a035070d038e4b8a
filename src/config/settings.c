#include "config/settings.h"

#include "base/files.h"
#include "base/text/unicode.h"
#include "base/text/url.h"
#include "base/threads/thread.h"
#include "config/file.h"
#include "config/values.h"

#include <assert.h>
#include <inttypes.h>
#include <unistd.h>

#define VARIABLE_PREFIX "POSTERN_"

enum {
    MAX_FILE_SIZE = 256 * KIB,
    MAX_NAME_LENGTH = 64,
    MAX_SUGGESTION_DISTANCE = 2,
    CACHE_MEMORY_DIVISOR = 8
};

struct setting_values {
    const struct setting_group *group;
    void *values;
};

static size_t count_rows(const struct setting *rows)
{
    size_t count = 0;
    while (rows[count].name != NULL) {
        count++;
    }
    return count;
}

static struct setting *copy_group(struct setting *row, const struct setting_group *group)
{
    for (const struct setting *source = group->rows; source->name != NULL; source++, row++) {
        *row = *source;
        row->group = group;
    }
    return row;
}

const struct setting *settings_table_new(struct arena *arena,
                                         const struct setting_group *const *groups)
{
    size_t count = count_rows(core_setting_group.rows);
    for (const struct setting_group *const *group = groups; *group != NULL; group++) {
        count += count_rows((*group)->rows);
    }
    struct setting *table = ARENA_ARRAY(arena, struct setting, count + 1);
    struct setting *end = copy_group(table, &core_setting_group);
    for (const struct setting_group *const *group = groups; *group != NULL; group++) {
        end = copy_group(end, *group);
    }
    return table;
}

/* The rows of a group are adjacent in the table, and the core's come first. */
static void allocate_groups(struct arena *arena, struct settings *settings)
{
    size_t count = 1;
    for (const struct setting *row = settings->table + 1; row->name != NULL; row++) {
        count += row->group != row[-1].group ? 1 : 0;
    }
    struct setting_values *last = ARENA_ARRAY(arena, struct setting_values, count + 1);
    settings->groups = last;
    *last = (struct setting_values){&core_setting_group, settings};
    for (const struct setting *row = settings->table; row->name != NULL; row++) {
        if (row->group != last->group) {
            *++last = (struct setting_values){row->group, arena_allocate(arena, row->group->size)};
        }
    }
}

static void *values_of(const struct settings *settings, const struct setting_group *group)
{
    const struct setting_values *entry = settings->groups;
    for (; entry->group != group; entry++) {
        assert(entry->group != NULL);
    }
    return entry->values;
}

const void *settings_of_group(const struct settings *settings, const struct setting_group *group)
{
    return values_of(settings, group);
}

const void *settings_value(const struct settings *settings, const struct setting *setting)
{
    /* The core's values are read from `settings` itself, which may be a changed copy. */
    const void *values =
        setting->group == &core_setting_group ? settings : values_of(settings, setting->group);
    return (const char *)values + setting->offset;
}

static char fold(char byte)
{
    return (char)(byte == '-' ? '_' : ascii_lower(byte));
}

/* The Levenshtein distance, with names folded. */
static size_t edit_distance(struct text typed, const char *name)
{
    size_t row[MAX_NAME_LENGTH + 1];
    typed = text_head(typed, MAX_NAME_LENGTH);
    for (size_t column = 0; column <= typed.length; column++) {
        row[column] = column;
    }
    for (; *name != '\0'; name++) {
        size_t diagonal = row[0]++;
        for (size_t column = 1; column <= typed.length; column++) {
            size_t replaced = diagonal + (fold(typed.bytes[column - 1]) == *name ? 0 : 1);
            diagonal = row[column];
            row[column] = MINIMUM(replaced, MINIMUM(row[column], row[column - 1]) + 1);
        }
    }
    return row[typed.length];
}

static const struct setting *find_within(const struct setting *table, struct text name,
                                         size_t max_distance)
{
    for (const struct setting *setting = table; setting->name != NULL; setting++) {
        if (edit_distance(name, setting->name) <= max_distance) {
            return setting;
        }
    }
    return NULL;
}

const struct setting *setting_find(const struct setting *table, struct text name)
{
    return find_within(table, name, 0);
}

const char *setting_suggestion(struct arena *arena, const struct setting *table, struct text name)
{
    const struct setting *near = find_within(table, name, MAX_SUGGESTION_DISTANCE);
    return near == NULL ? "" : arena_format(arena, "; did you mean %s?", near->name);
}

const char *setting_flag_name(struct arena *arena, const struct setting *setting)
{
    return arena_format(
        arena, "--%s", strings_join(arena, strings_split(arena, text_of(setting->name), "_"), "-"));
}

static const char *find_file(const struct settings_input *input)
{
    for (char *const *variable = input->environment; !input->file && *variable; variable++) {
        struct text value = text_of(*variable);
        if (text_is(text_cut(&value, '='), VARIABLE_PREFIX "CONFIG") && value.length > 0) {
            return value.bytes;
        }
    }
    return input->file;
}

static const struct error *gather_file(struct arena *arena, const struct setting *table,
                                       const char *path, struct setting_source *sources)
{
    struct text saved = TEXT("");
    const struct error *error = file_read(arena, path, MAX_FILE_SIZE, &saved);
    if (error != NULL) {
        return error_new(arena, ERROR_INVALID, "bad_setting", "config: %s", error_explain(error));
    }
    return settings_file_parse(arena, table, path, saved, sources);
}

static const struct error *gather_environment(struct arena *arena,
                                              const struct settings_input *input,
                                              struct setting_source *sources)
{
    for (char *const *environment = input->environment; *environment != NULL; environment++) {
        struct text value = text_of(*environment);
        struct text variable = text_cut(&value, '=');
        struct text name = text_skip(variable, strlen(VARIABLE_PREFIX));
        if (!text_starts_with(variable, VARIABLE_PREFIX) || text_is(name, "CONFIG")) {
            continue;
        }
        const struct setting *setting = setting_find(input->table, name);
        if (setting == NULL) {
            return error_new(arena, ERROR_INVALID, "bad_setting", "%.*s: there is no setting %s%s",
                             TEXT_FORMAT(variable), text_copy_lower(arena, name),
                             setting_suggestion(arena, input->table, name));
        }
        /* Compose files and the like pass an unset variable as an empty one. */
        if (value.length > 0) {
            sources[setting - input->table] =
                (struct setting_source){.value = value.bytes, .origin = text_copy(arena, variable)};
        }
    }
    return NULL;
}

/* Later sources overwrite earlier ones. */
static const struct error *gather(struct arena *arena, const struct settings_input *input,
                                  struct setting_source *sources)
{
    const char *file = find_file(input);
    if (file != NULL) {
        TRY(gather_file(arena, input->table, file, sources));
    }
    TRY(gather_environment(arena, input, sources));
    for (size_t index = 0; index < input->flag_count; index++) {
        const struct setting_flag *flag = &input->flags[index];
        sources[flag->setting - input->table] = (struct setting_source){
            .value = flag->value,
            .origin = setting_flag_name(arena, flag->setting),
        };
    }
    return NULL;
}

/* An error about a key also carries a fixed marker, such as APP_KEY_MISSING, for monitoring to
 * match. */
static const char *key_marker(struct arena *arena, const struct setting *setting, const char *what)
{
    if (setting->type != SETTING_KEY) {
        return "";
    }
    char *marker = arena_format(arena, " (%s_%s)", setting->name, what);
    for (char *byte = marker; *byte != '\0'; byte++) {
        *byte = ascii_upper(*byte);
    }
    return marker;
}

/* Returns the end of a refusal, which repeats the value. A URL's user and query may be secrets. */
static const char *quote_refused(struct arena *arena, const struct setting *setting,
                                 struct text value)
{
    bool is_url = setting->type == SETTING_URL;
    if (setting->is_secret || (is_url && text_has(value, '@'))) {
        return "";
    }
    if (is_url && text_has(value, '?')) {
        struct text before_query = text_cut(&value, '?');
        return arena_format(arena, ", not \"%.*s?...\"", TEXT_FORMAT(before_query));
    }
    return arena_format(arena, ", not \"%.*s\"", TEXT_FORMAT(value));
}

static const struct error *apply(struct arena *arena, const struct setting *setting,
                                 struct settings *settings)
{
    struct setting_source *source = &settings->sources[setting - settings->table];
    struct text value = unicode_trim(text_of(source->value));
    if (value.length == 0) {
        *source = (struct setting_source){.origin = "default"};
        value = text_of(setting->default_value);
    }
    const char *problem = unicode_is_valid(value) ? NULL : "must be valid UTF-8";
    if (problem == NULL && value.length > 0) {
        problem = setting_parse(arena, setting, value,
                                (char *)values_of(settings, setting->group) + setting->offset);
    }
    if (problem == NULL) {
        return NULL;
    }
    const char *quoted = quote_refused(arena, setting, value);
    return error_new(arena, ERROR_INVALID, "bad_setting", "%s: %s %s%s%s", source->origin,
                     setting->name, problem, quoted, key_marker(arena, setting, "invalid"));
}

static bool is_postgres_url(const char *url)
{
    return text_starts_with(text_of(url), "postgres://") ||
           text_starts_with(text_of(url), "postgresql://");
}

static const char *s3_credentials_problem(const struct settings *settings)
{
    if (settings->s3_credentials_command != NULL) {
        bool has_others = settings->s3_access_key != NULL || settings->s3_secret_key != NULL ||
                          settings->s3_session_token != NULL;
        return has_others ? "s3_credentials_command replaces s3_access_key, s3_secret_key and "
                            "s3_session_token, so leave those out"
                          : NULL;
    }
    if (text_has_control(text_of(settings->s3_session_token))) {
        return "s3_session_token must be one line";
    }
    bool has_keys = settings->s3_access_key != NULL && settings->s3_secret_key != NULL &&
                    !text_has_control(text_of(settings->s3_access_key));
    return has_keys ? NULL
                    : "s3_bucket needs s3_access_key and s3_secret_key, or s3_credentials_command";
}

static const char *storage_problem(const struct settings *settings)
{
    if (settings->database != NULL && !is_postgres_url(settings->database)) {
        return "database must be a URL such as postgres://user:password@host/name";
    }
    if (settings->database_listen != NULL && !is_postgres_url(settings->database_listen)) {
        return "database_listen must be a URL such as postgres://user:password@host/name";
    }
    if (settings->database_listen != NULL && settings->database == NULL) {
        return "database must be set for database_listen to have any use";
    }
    if (settings->s3_bucket == NULL) {
        bool wants_bucket = settings->s3_endpoint != NULL || settings->s3_access_key != NULL ||
                            settings->s3_credentials_command != NULL ||
                            settings->delivery == DELIVERY_REDIRECT;
        if (wants_bucket) {
            return "s3_bucket must be set for s3_endpoint, s3_access_key, s3_credentials_command "
                   "or delivery to have any use";
        }
        return NULL;
    }
    if (!text_is_word(text_of(settings->s3_bucket), ".-_")) {
        return "s3_bucket must be the bucket's name alone";
    }
    if (!text_is_word(text_of(settings->s3_region), "-_")) {
        return "s3_region must be a name such as us-east-1";
    }
    return s3_credentials_problem(settings);
}

static const struct error *check_combinations(struct arena *arena, const struct settings *settings)
{
    if ((settings->tls_cert == NULL) != (settings->tls_key == NULL)) {
        return error_new(arena, ERROR_INVALID, "bad_setting",
                         "tls_cert and tls_key must be set together");
    }
    if (storage_problem(settings) != NULL) {
        return error_new(arena, ERROR_INVALID, "bad_setting", "%s", storage_problem(settings));
    }
    struct strings missing = {0};
    for (const struct setting *setting = settings->table; setting->name != NULL; setting++) {
        if (settings->mode == MODE_PRODUCTION && setting->is_needed_in_production &&
            !settings_is_set(settings, setting->name)) {
            const char *marker = key_marker(arena, setting, "missing");
            strings_add(arena, &missing, arena_format(arena, "%s%s", setting->name, marker));
        }
    }
    if (missing.count > 0) {
        return error_new(arena, ERROR_INVALID, "bad_setting",
                         "mode is production, so these must be set: %s",
                         strings_join(arena, missing, ", "));
    }
    return NULL;
}

const struct error *settings_load(struct arena *arena, const struct settings_input *input,
                                  struct settings *settings)
{
    size_t count = count_rows(input->table);
    *settings = (struct settings){
        .table = input->table,
        .sources = ARENA_ARRAY(arena, struct setting_source, count),
        .threads = thread_core_count(),
        .password_workers = MAXIMUM(thread_core_count() / 2, 1),
        .cache_size =
            MINIMUM(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE) / CACHE_MEMORY_DIVISOR, GIB),
    };
    allocate_groups(arena, settings);
    TRY(gather(arena, input, settings->sources));
    for (size_t index = 0; index < count; index++) {
        TRY(apply(arena, &settings->table[index], settings));
    }
    TRY(check_combinations(arena, settings));
    if (!settings_is_set(settings, "s3_path_style")) {
        /* Amazon's wildcard certificate does not cover a bucket's host name if that has a dot. */
        settings->s3_path_style =
            settings->s3_endpoint != NULL || text_has(text_of(settings->s3_bucket), '.');
    }
    const char *url = settings->public_url;
    settings_set_url(settings, url != NULL ? url : settings_listen_url(arena, settings));
    return NULL;
}

bool settings_is_set(const struct settings *settings, const char *name)
{
    return settings->sources[setting_find(settings->table, text_of(name)) - settings->table]
               .value != NULL;
}

void settings_set_url(struct settings *settings, const char *url)
{
    struct url parts = {.path = TEXT("")};
    url_parse(text_of(url), &parts);
    settings->public_url = url;
    settings->base_path = parts.path;
    settings->is_https = parts.is_https;
}

const char *settings_listen_url(struct arena *arena, const struct settings *settings)
{
    const char *host = settings->listen.host;
    if (string_equals(host, "0.0.0.0")) {
        host = "127.0.0.1";
    } else if (string_equals(host, "[::]")) {
        host = "[::1]";
    }
    return arena_format(arena, "%s://%s:%" PRId64, settings->tls_cert != NULL ? "https" : "http",
                        host, settings->listen.port);
}
