/* Fuzzes the settings file and the value of every setting. The whole input is also tried as a
 * duration, a size and a Redis URL. */
#include "app/features.h"
#include "base/text/buffer.h"
#include "base/text/unicode.h"
#include "base/text/units.h"
#include "base/text/url.h"
#include "config/file.h"
#include "limit/redis.h"
#include "support.h"

#include <inttypes.h>

static size_t setting_count(const struct setting *table)
{
    size_t count = 0;
    while (table[count].name != NULL) {
        count++;
    }
    return count;
}

/* NULL if the file is refused. */
static const struct setting_source *read_file(struct arena *arena, const struct setting *table,
                                              struct text saved)
{
    struct setting_source *sources =
        ARENA_ARRAY(arena, struct setting_source, setting_count(table));
    const struct error *error = settings_file_parse(arena, table, "file", saved, sources);
    REQUIRE(error == NULL || text_starts_with(text_of(error->message), "file"));
    return error == NULL ? sources : NULL;
}

/* The file must parse the same when it is saved as Notepad does: in UTF-16, with CRLF line
 * endings. */
static void editor_changes_nothing(struct arena *arena, const struct setting *table,
                                   struct text ascii, const struct setting_source *sources)
{
    struct buffer saved = buffer_new(arena, 2 + 4 * ascii.length);
    buffer_add_string(&saved, "\xff\xfe");
    for (size_t index = 0; index < ascii.length; index++) {
        buffer_add(&saved, ascii.bytes[index] == '\n' ? TEXT("\r\0") : TEXT(""));
        buffer_add_byte(&saved, ascii.bytes[index]);
        buffer_add_byte(&saved, '\0');
    }
    const struct setting_source *again = read_file(arena, table, buffer_text(&saved));
    REQUIRE((again == NULL) == (sources == NULL));
    for (size_t index = 0; again != NULL && table[index].name != NULL; index++) {
        REQUIRE(text_equals(text_of(again[index].value), text_of(sources[index].value)));
    }
}

static void require_within_bounds(const struct settings *settings, const struct setting *setting)
{
    const void *member = settings_value(settings, setting);
    if (setting->type == SETTING_INTEGER || setting->type == SETTING_DURATION ||
        setting->type == SETTING_SIZE) {
        int64_t number = *(const int64_t *)member;
        REQUIRE(number >= setting->minimum && number <= setting->maximum);
    } else if (setting->type == SETTING_TEXT) {
        REQUIRE(unicode_is_valid(text_of(*(const char *const *)member)));
    }
}

static void loaded_settings_are_usable(struct arena *arena, const struct setting *table,
                                       const struct setting_source *sources)
{
    struct setting_flag *flags = ARENA_ARRAY(arena, struct setting_flag, setting_count(table));
    struct settings_input input = {
        .table = table, .flags = flags, .environment = (char *const[]){NULL}};
    for (size_t index = 0; table[index].name != NULL; index++) {
        if (sources[index].value != NULL) {
            flags[input.flag_count++] = (struct setting_flag){&table[index], sources[index].value};
        }
    }
    struct settings settings;
    const struct error *error = settings_load(arena, &input, &settings);
    if (error != NULL) {
        REQUIRE(error->kind == ERROR_INVALID);
        return;
    }
    for (size_t index = 0; index < input.flag_count; index++) {
        if (settings.sources[flags[index].setting - table].value != NULL) {
            require_within_bounds(&settings, flags[index].setting);
        }
    }
    struct url url;
    REQUIRE(url_parse(text_of(settings.public_url), &url) && !text_ends_with(url.path, "/"));
    REQUIRE(url_parse(text_of(settings_listen_url(arena, &settings)), &url));
}

static void quantities_survive_being_written(struct arena *arena, struct text input)
{
    int64_t quantity = 0;
    int64_t again = 0;
    if (duration_parse(input, &quantity)) {
        REQUIRE(duration_parse(text_of(duration_describe(arena, quantity)), &again));
        REQUIRE(quantity >= 0 && again == quantity);
    }
    if (size_parse(input, &quantity)) {
        REQUIRE(size_parse(text_of(arena_format(arena, "%" PRId64 " B", quantity)), &again));
        REQUIRE(quantity >= 0 && again == quantity);
    }
}

/* An error must not echo the URL, which may hold a password. redis_open() does not connect; only
 * the first command would. */
static void redis_url_is_not_repeated(struct arena *arena, const char *url)
{
    struct redis *redis = NULL;
    const struct error *error = redis_open(arena, url, &redis);
    const struct error *blank = redis_open(arena, "", &redis);
    REQUIRE(blank != NULL && (error == NULL || string_equals(error->message, blank->message)));
}

void fuzz(struct arena *arena, struct text input)
{
    const struct setting *table = app_settings_table(arena);
    const struct setting_source *sources = read_file(arena, table, input);
    if (unicode_is_valid(input) && unicode_length(input) == input.length) {
        editor_changes_nothing(arena, table, input, sources);
    }
    if (sources != NULL) {
        loaded_settings_are_usable(arena, table, sources);
    }
    quantities_survive_being_written(arena, input);
    redis_url_is_not_repeated(arena, text_copy(arena, input));
}
