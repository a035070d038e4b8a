#include "app/features.h"

#include "app/feature_list.h"

#include <stdlib.h>

#define DECLARE(name) extern const struct feature name##_feature;
#define LIST(name) &name##_feature,
#define NAME(name) #name,

/* NOLINTNEXTLINE(readability-redundant-declaration): so that a feature needs no include here */
FOR_EACH_FEATURE(DECLARE)

const struct feature *const app_features[] = {FOR_EACH_FEATURE(LIST) NULL};
const char *const app_feature_names[] = {FOR_EACH_FEATURE(NAME) NULL};

enum {
    FEATURE_COUNT = COUNT_OF(app_features) - 1
};

/* A key with this scope only identifies a front end, and grants no access. */
#define PLAIN_SCOPE "api"

const struct setting *app_settings_table(struct arena *arena)
{
    const struct setting_group *groups[FEATURE_COUNT + 1] = {0};
    for (size_t index = 0, count = 0; index < FEATURE_COUNT; index++) {
        if (app_features[index]->settings != NULL) {
            groups[count++] = app_features[index]->settings;
        }
    }
    return settings_table_new(arena, groups);
}

static void add_names(struct arena *arena, struct strings *list, const char *with_commas)
{
    struct strings names = strings_split(arena, text_of(with_commas), ",");
    for (size_t index = 0; index < names.count; index++) {
        strings_add(arena, list, names.items[index]);
    }
}

static int compare_names(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

void app_register_features(struct arena *arena, struct services *services)
{
    struct audit_observer *observers = ARENA_ARRAY(arena, struct audit_observer, FEATURE_COUNT + 1);
    const struct download_kind **download_kinds =
        ARENA_ARRAY(arena, const struct download_kind *, FEATURE_COUNT + 1);
    services->features = app_features;
    services->download_kinds = download_kinds;
    services->audit_observers = observers;
    for (size_t index = 0; index < FEATURE_COUNT; index++) {
        const struct feature *feature = app_features[index];
        add_names(arena, &services->event_types, feature->event_types);
        add_names(arena, &services->client_scopes, feature->client_scope);
        if (feature->observer.observe != NULL) {
            *observers++ = feature->observer;
        }
        if (feature->download_kind != NULL) {
            *download_kinds++ = feature->download_kind;
        }
    }
    strings_add(arena, &services->client_scopes, PLAIN_SCOPE);
    qsort(services->event_types.items, services->event_types.count, sizeof(const char *),
          compare_names);
}

const struct token_kind *const *app_token_kinds(struct arena *arena)
{
    const struct token_kind **kinds =
        ARENA_ARRAY(arena, const struct token_kind *, FEATURE_COUNT + 1);
    for (size_t index = 0, count = 0; index < FEATURE_COUNT; index++) {
        if (app_features[index]->token_kind != NULL) {
            kinds[count++] = app_features[index]->token_kind;
        }
    }
    return kinds;
}

struct strings app_housekeeping_tables(struct arena *arena)
{
    struct strings tables = {0};
    for (size_t index = 0; index < FEATURE_COUNT; index++) {
        add_names(arena, &tables, app_features[index]->housekeeping_tables);
    }
    return tables;
}

struct strings app_refetchable_tables(struct arena *arena)
{
    struct strings tables = {0};
    for (size_t index = 0; index < FEATURE_COUNT; index++) {
        add_names(arena, &tables, app_features[index]->refetchable_tables);
    }
    return tables;
}

const struct error *app_open_features(struct arena *arena, const struct settings *settings,
                                      const void *const **states)
{
    const void **opened = ARENA_ARRAY(arena, const void *, FEATURE_COUNT);
    for (size_t index = 0; index < FEATURE_COUNT; index++) {
        if (app_features[index]->open != NULL) {
            TRY(app_features[index]->open(arena, settings, &opened[index]));
        }
    }
    *states = opened;
    return NULL;
}

const struct error *app_start_features(struct arena *arena, const struct services *services)
{
    for (size_t index = 0; index < FEATURE_COUNT; index++) {
        if (app_features[index]->start != NULL) {
            TRY(app_features[index]->start(arena, services));
        }
    }
    return NULL;
}
