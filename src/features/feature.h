/* What a feature gives the application. Each defines one `struct feature`, in its feature.c, and
 * app/features.c lists them. Any member may be left out. */
#pragma once

#include "audit/entry.h"
#include "core/jobs.h"
#include "guard/access.h"
#include "guard/token_kind.h"

/* A part of the public site, which the navigation shows only if it has content. */
struct section {
    const char *name;  /* in its path, under `site.has`, and in the value of the home page */
    const char *topic; /* the cache topic of a change to its content */
    const struct error *(*has_content)(struct task *task, bool *has_any);
    /* The rest may be NULL. */
    const struct error *(*next_change)(struct task *task, int64_t *time);
    const struct error *(*slugs)(struct task *task, struct paging paging, const struct row **rows,
                                 int64_t *total);
    const struct error *(*newest)(struct task *task, int64_t count, json_t **items);
};

/* The groups of links in the menus, in the order in which they are shown. */
enum menu_group {
    MENU_CONTENT,    /* the admin menu, for all staff */
    MENU_MONITORING, /* the same, for admins */
    MENU_ACCESS,     /* the same, for admins */
    MENU_ACCOUNT,    /* the menu of a user's own pages */
};

struct menu_entry {
    enum menu_group group;
    int position; /* within the group, lowest first */
    const char *label;
    const char *path;
    const char *other_path; /* further pages on which it is the current entry; may be NULL */
};

struct feature {
    const struct route *const *routes; /* tables of routes; ended by NULL */
    const struct job *jobs;            /* ended by one without a name */
    const struct setting_group *settings;
    const struct menu_entry *menu; /* ended by one without a label */
    const struct section *section;
    const struct token_kind *token_kind;
    const char *client_scope; /* that a client key may be given */
    const char *event_types;  /* that it writes to the audit log, separated by commas */
    struct audit_observer observer;
    /* Tables, separated by commas, that it fills on a site where nobody has stored anything. */
    const char *housekeeping_tables;

    /* Called when a server starts, before storage is opened. feature_state() gives `*state` back.
     */
    const struct error *(*open)(struct arena *arena, const struct settings *settings,
                                const void **state);
    /* Starts threads of its own, once the server is serving. They stop with the arena. */
    const struct error *(*start)(struct arena *arena, const struct services *services);
    /* Makes the sample content that set-up offers, and may add to set-up's `result`. */
    const struct error *(*add_samples)(struct task *task, json_t *result);
    /* For the dashboard: rows of name, kind, path and downloads for its `count` most downloaded
     * files, and the size of all its files. */
    const struct error *(*overview)(struct task *task, int64_t count, const struct row **top,
                                    int64_t *size);
    /* Adds to the components of the OpenAPI document. */
    void (*describe_api)(struct arena *arena, json_t *components);
};

/* What the feature's `open` gave; NULL in a command. */
const void *feature_state(const struct services *services, const struct feature *feature);

/* The sections of all features, in their order; ended by NULL. */
const struct section *const *feature_sections(struct task *task);
