#include "view/filters.h"

#include "base/text/buffer.h"
#include "base/text/encoding.h"
#include "base/text/units.h"
#include "base/text/url.h"

enum {
    DIGITS_IN_GROUP = 3
};

static const char *as_bytes(struct arena *arena, const json_t *value)
{
    return size_describe(arena, json_integer_value(value));
}

static const char *as_duration(struct arena *arena, const json_t *value)
{
    return duration_describe(arena, json_integer_value(value));
}

static const char *as_number(struct arena *arena, const json_t *value)
{
    struct text digits = json_is_integer(value) ? json_write(arena, value) : TEXT("0");
    struct buffer grouped = buffer_new(arena, digits.length * 2);
    for (size_t index = 0; index < digits.length; index++) {
        if (index > 0 && ascii_is_digit(digits.bytes[index - 1]) &&
            (digits.length - index) % DIGITS_IN_GROUP == 0) {
            buffer_add_byte(&grouped, ',');
        }
        buffer_add_byte(&grouped, digits.bytes[index]);
    }
    return buffer_string(&grouped);
}

static const char *as_date(struct arena *arena, const struct time_zone *zone, int64_t time)
{
    struct time_text date = time_format(time_to_local(zone, time), "%e %b %Y");
    return text_copy(arena, text_trim(text_of(date.string)));
}

static const char *as_url(struct arena *arena, const json_t *value)
{
    return percent_encode(arena, json_text(value), "");
}

static const char *as_list(struct arena *arena, const json_t *value)
{
    return strings_join(arena, json_to_strings(arena, value), ", ");
}

/* Returns the name beside the first pattern that occurs in the user agent. User agents also name
 * the products that they derive from, so the more specific patterns must come first. */
static const char *match_agent(struct text agent, const char *const patterns[][2])
{
    for (; (*patterns)[0] != NULL; patterns++) {
        if (text_find(agent, text_of((*patterns)[0])) != TEXT_NOT_FOUND) {
            break;
        }
    }
    return (*patterns)[1];
}

static const char *as_browser(struct arena *arena, const json_t *value)
{
    static const char *const browsers[][2] = {
        {"Edg", "Edge"},       {"OPR/", "Opera"},    {"Firefox/", "Firefox"}, {"FxiOS/", "Firefox"},
        {"Chrome/", "Chrome"}, {"CriOS/", "Chrome"}, {"Safari/", "Safari"},   {NULL, NULL},
    };
    static const char *const systems[][2] = {
        {"Android", "Android"}, {"iPhone", "iPhone"}, {"iPad", "iPad"},   {"Windows", "Windows"},
        {"Mac OS", "macOS"},    {"CrOS", "ChromeOS"}, {"Linux", "Linux"}, {NULL, NULL},
    };
    struct text agent = json_text(value);
    const char *browser = match_agent(agent, browsers);
    const char *system = match_agent(agent, systems);
    if (browser == NULL || system == NULL) {
        return agent.length == 0 ? "Unknown program" : agent.bytes;
    }
    return arena_format(arena, "%s on %s", browser, system);
}

static const char *as_pairs(struct arena *arena, const json_t *value)
{
    struct strings pairs = {0};
    const char *name = NULL;
    json_t *member = NULL;
    json_object_foreach ((json_t *)value, name, member) {
        struct text text = json_is_string(member) ? json_text(member) : json_write(arena, member);
        strings_add(arena, &pairs, arena_format(arena, "%s: %s", name, text.bytes));
    }
    return strings_join(arena, pairs, " · ");
}

static const char *as_input_time(struct arena *arena, const struct time_zone *zone, int64_t time)
{
    return arena_copy(arena, time_format(time_to_local(zone, time), "%Y-%m-%dT%H:%M:%S").string);
}

static const char *as_path(struct arena *arena, const json_t *value)
{
    (void)arena;
    struct url url;
    return url_parse(json_text(value), &url) ? url.path.bytes : "";
}

/* Without a "<", no text can end the script element that holds it, or open a comment there. */
static const char *as_json(struct arena *arena, const json_t *value)
{
    struct texts parts = texts_split(arena, json_write(arena, value), TEXT("<"));
    return texts_join(arena, parts, TEXT("\\u003c")).bytes;
}

const struct filter *filter_find(struct text name)
{
    static const struct filter filters[] = {
        {"bytes", .format_value = as_bytes},    {"duration", .format_value = as_duration},
        {"number", .format_value = as_number},  {"url", .format_value = as_url},
        {"list", .format_value = as_list},      {"browser", .format_value = as_browser},
        {"path", .format_value = as_path},      {"pairs", .format_value = as_pairs},
        {"json", .format_value = as_json},      {"date", .format_time = as_date},
        {"time", .format_time = time_describe}, {"input_time", .format_time = as_input_time},
    };
    for (size_t index = 0; index < COUNT_OF(filters); index++) {
        if (text_is(name, filters[index].name)) {
            return &filters[index];
        }
    }
    return NULL;
}

const char *filter_apply(const struct filter *filter, struct arena *arena,
                         const struct time_zone *zone, const json_t *value)
{
    if (filter->format_value != NULL) {
        return filter->format_value(arena, value);
    }
    struct written_time written = {0};
    if (!time_parse(json_text(value), &written)) {
        return "";
    }
    return filter->format_time(arena, zone, time_from_written(zone, written));
}
