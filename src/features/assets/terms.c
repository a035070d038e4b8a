#include "features/assets/terms.h"

#include "base/text/units.h"
#include "features/assets/settings.h"

#define UNLIMITED_WORD "unlimited"
#define MAX_WINDOW (100 * YEAR)

const struct member terms_shape[] = {
    {.name = "max_downloads", .type = MEMBER_INTEGER, .is_optional = true},
    {.name = "has_unlimited_downloads", .type = MEMBER_BOOLEAN},
    {.name = "window_seconds", .type = MEMBER_INTEGER, .is_optional = true},
    {.name = "window", .is_optional = true},
    {.name = "has_unlimited_time", .type = MEMBER_BOOLEAN},
    {0},
};

static int64_t own_term(const struct row *asset, const char *column)
{
    bool is_set = asset != NULL && row_value(asset, column)->type != DB_NULL;
    return is_set ? row_integer(asset, column) : SITE_DEFAULT;
}

struct terms asset_own_terms(const struct row *asset)
{
    return (struct terms){.max_downloads = own_term(asset, "max_downloads"),
                          .window = own_term(asset, "redownload_window")};
}

struct terms asset_terms(const struct task *task, const struct row *asset)
{
    const struct asset_settings *site = asset_settings(task->settings);
    struct terms terms = asset_own_terms(asset);
    if (terms.max_downloads == SITE_DEFAULT) {
        terms.max_downloads = site->max_downloads;
    }
    if (terms.window == SITE_DEFAULT) {
        terms.window = site->redownload_window;
    }
    return terms;
}

int64_t terms_end(struct terms terms, int64_t now)
{
    return terms.window == UNLIMITED ? 0 : now + terms.window;
}

static bool parse_word(struct text typed, int64_t *term)
{
    *term = typed.length == 0 ? SITE_DEFAULT : UNLIMITED;
    return typed.length == 0 || text_is_caseless(typed, UNLIMITED_WORD);
}

const char *terms_parse_downloads(const char *typed, int64_t *max_downloads)
{
    struct text text = text_of(typed);
    if (parse_word(text, max_downloads)) {
        return NULL;
    }
    bool is_valid = text_to_integer(text, max_downloads) && *max_downloads >= 0 &&
                    *max_downloads <= MAX_DOWNLOADS;
    return is_valid ? NULL : "must be a whole number up to 1000000, or " UNLIMITED_WORD;
}

const char *terms_parse_window(const char *typed, int64_t *window)
{
    struct text text = text_of(typed);
    if (parse_word(text, window)) {
        return NULL;
    }
    /* A bare number would be read as seconds, while a seller who types 90 means days. */
    if (ascii_is_digit(text.bytes[text.length - 1]) || !duration_parse(text, window)) {
        return "must be a time with its unit, such as 90 days or 12 hours, or " UNLIMITED_WORD;
    }
    return *window >= MINUTE && *window <= MAX_WINDOW ? NULL : "must be from 1 minute to 100 years";
}

static void set_limit(json_t *object, const char *name, int64_t limit)
{
    json_object_set_new(object, name, limit == UNLIMITED ? json_null() : json_integer(limit));
}

void terms_describe(struct task *task, const struct row *asset, json_t *object)
{
    struct terms terms = asset_terms(task, asset);
    const char *window =
        terms.window == UNLIMITED ? NULL : duration_describe(task->arena, terms.window);
    json_t *described = json_build(task->arena, "{}");
    set_limit(described, "max_downloads", terms.max_downloads);
    json_set_boolean(described, "has_unlimited_downloads", terms.max_downloads == UNLIMITED);
    set_limit(described, "window_seconds", terms.window / SECOND);
    json_set_text(described, "window", window);
    json_set_boolean(described, "has_unlimited_time", terms.window == UNLIMITED);
    json_object_set(object, "terms", described);

    if (asset_own_terms(asset).window != SITE_DEFAULT) {
        json_set_text(object, "redownload_window", window != NULL ? window : UNLIMITED_WORD);
    }
}

void terms_describe_for_form(const struct row *asset, json_t *object)
{
    if (asset_own_terms(asset).max_downloads == UNLIMITED) {
        json_set_text(object, "max_downloads", UNLIMITED_WORD);
    }
}
