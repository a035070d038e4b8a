#include "core/site_profile.h"

#include "base/log.h"
#include "base/text/json.h"
#include "base/text/url.h"
#include "core/cached.h"

#define DEFAULT_LANGUAGE "en"
#define DEFAULT_TIME_ZONE "UTC"

/* Copies a column of the row, which may be NULL. */
static const char *stored_or(struct arena *arena, const struct row *row, const char *column,
                             const char *otherwise)
{
    const char *stored = row == NULL ? NULL : row_text(row, column);
    return stored == NULL ? otherwise : arena_copy(arena, stored);
}

/* A zone that was chosen on another machine may be missing from this one. Pages must then name the
 * zone that they really use. */
static const char *known_time_zone(const char *name)
{
    const struct time_zone *zone = time_zone_find(name);
    if (zone == NULL) {
        log_warning(
            "the time zone %s is unknown here, so times are in UTC; install or update tzdata",
            name);
    }
    return time_zone_name(zone);
}

static void read_menu(struct arena *arena, const json_t *items, struct site_profile *profile)
{
    profile->menu_length = json_array_size(items);
    struct site_link *menu = ARENA_ARRAY(arena, struct site_link, profile->menu_length + 1);
    for (size_t index = 0; index < profile->menu_length; index++) {
        const json_t *item = json_array_get(items, index);
        menu[index] = (struct site_link){
            .label = text_copy(arena, json_text(json_object_get(item, "label"))),
            .url = text_copy(arena, json_text(json_object_get(item, "url"))),
        };
    }
    profile->menu = menu;
}

static struct site_profile *build(struct task *task, struct arena *arena, const struct row *row)
{
    const struct settings *settings = task->settings;
    struct site_profile *profile = ARENA_NEW(arena, struct site_profile);
    *profile = (struct site_profile){
        .name = settings->site_name,
        .accent = settings->site_accent,
        .language = stored_or(arena, row, "language", DEFAULT_LANGUAGE),
        .time_zone = known_time_zone(stored_or(arena, row, "time_zone", DEFAULT_TIME_ZONE)),
        .tagline = stored_or(arena, row, "tagline", NULL),
        .icon = stored_or(arena, row, "icon", NULL),
        .contact_email = stored_or(arena, row, "contact_email", NULL),
        .footer = stored_or(arena, row, "footer", NULL),
        .purposes = strings_split(arena, text_of(stored_or(arena, row, "purposes", "")), ","),
    };
    if (!settings_is_set(settings, "site_name")) {
        profile->name = stored_or(arena, row, "name", settings->site_name);
    }
    if (!settings_is_set(settings, "site_accent")) {
        profile->accent = stored_or(arena, row, "accent", settings->site_accent);
    }
    if (settings->site_logo == NULL) {
        profile->logo = stored_or(arena, row, "logo", NULL);
    }
    read_menu(arena, json_read(task->arena, stored_or(task->arena, row, "menu", "[]")), profile);
    const char *default_name = setting_find(settings->table, TEXT("site_name"))->default_value;
    profile->is_branded = !string_equals(profile->name, default_name) || profile->logo != NULL ||
                          profile->icon != NULL || settings->site_logo != NULL;
    return profile;
}

static const struct error *load(struct task *task, struct cache_entry *entry, struct text key,
                                const void **value)
{
    (void)key;
    const struct row *row = NULL;
    cache_entry_depends_on(entry, SITE_PROFILE_TOPIC);
    TRY(db_select(&task->db, "SELECT * FROM site_profile", NO_VALUES, &row));
    *value = build(task, cache_entry_arena(entry), row);
    return NULL;
}

const struct error *site_profile_get(struct task *task, const struct site_profile **profile)
{
    static const struct cache_kind kind = {.load = load};
    const void *cached = NULL;
    TRY(cache_get(task, &kind, TEXT(""), &cached));
    *profile = cached;
    return NULL;
}

const struct error *site_time_zone(struct task *task, const struct time_zone **zone)
{
    const struct site_profile *profile = NULL;
    TRY(site_profile_get(task, &profile));
    *zone = time_zone_find(profile->time_zone);
    return NULL;
}

const struct error *site_format_money(struct task *task, struct money money, const char **text)
{
    const struct site_profile *profile = NULL;
    TRY(site_profile_get(task, &profile));
    *text = money_format(task->arena, money, profile->language);
    return NULL;
}

/* The site may have a name of its own, so its host stands in for that, and Postern's does not. */
const struct site_profile *site_profile_fallback(struct task *task)
{
    struct site_profile *profile = build(task, task->arena, NULL);
    struct url url = {0};
    if (!settings_is_set(task->settings, "site_name") &&
        url_parse(text_of(task->settings->public_url), &url)) {
        profile->name = text_copy(task->arena, url.host);
        profile->is_branded = true;
    }
    return profile;
}
