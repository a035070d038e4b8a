/* What a feature registers with the application. Each feature defines one `struct feature`, and
 * app/feature_list.h lists them. Any member may be left out. */
#pragma once

#include "audit/entry.h"
#include "base/text/money.h"
#include "core/diagnosis.h"
#include "core/jobs.h"
#include "guard/access.h"
#include "guard/token_kind.h"

/* A part of the public site, which the navigation shows only if it has content. */
struct section {
    const char *name;  /* used in its path, under `site.has`, and in the home page's data */
    const char *topic; /* the cache topic that a change to its content invalidates */
    bool has_no_index; /* its items have paths, but /name itself is not a page */
    const struct error *(*has_content)(struct task *task, bool *has_any);
    /* The remaining functions may be NULL. They give the time of the next scheduled change, the
     * slugs for the sitemap, and the newest items for the home page. */
    const struct error *(*next_change)(struct task *task, int64_t *time);
    const struct error *(*slugs)(struct task *task, struct paging paging, const struct row **rows,
                                 int64_t *total);
    const struct error *(*newest)(struct task *task, int64_t count, json_t **items);
};

/* The groups of links in the menus, in the order in which they are shown. */
enum menu_group {
    MENU_CONTENT,    /* the admin menu, for all staff */
    MENU_MONITORING, /* the admin menu, for admins only */
    MENU_ACCESS,     /* the admin menu, for admins only */
    MENU_ACCOUNT,    /* the menu of a user's own pages */
};

struct menu_entry {
    enum menu_group group;
    int position; /* within the group, lowest first */
    const char *label;
    const char *path;
    const char *other_paths; /* more pages that highlight it, separated by spaces; may be NULL */
};

/* A step in the checklist that the dashboard shows to the admins of a new site. */
struct first_step {
    const char *purpose; /* one of SITE_PURPOSES, or NULL for a step that every site takes */
    const char *label;
    const char *hint;
    const char *path; /* the page on which to take the step */
    /* Selects a row once the step is done. $1 is the time of the set-up, which is when the samples
     * were created. */
    const char *done_sql;
};

struct feature {
    const struct route *const *routes; /* tables of routes; ended by NULL */
    const struct job *jobs;            /* ended by one without a name */
    const struct setting_group *settings;
    const struct menu_entry *menu;        /* ended by one without a label */
    const struct first_step *first_steps; /* ended by one without a label */
    const struct section *section;
    const struct token_kind *token_kind;
    const struct download_kind *download_kind; /* see delivery/single_use/downloads.h */
    const struct image_owner *image_owner;     /* see delivery/images/images.h */
    /* These two lists are ended by NULL. See features/integrations/kind.h and features/mail.h. */
    const struct integration_kind *const *integration_kinds;
    const struct mail_kind *const *mail_kinds;
    const struct mailer *mailer;             /* of the one feature that sends mail */
    const struct right_source *right_source; /* see features/assets/rights/rights.h */
    const struct user_data *user_data;       /* see features/user_data.h */
    /* Of the one feature that has organisations; see features/accounts/invitations/. */
    const struct invitation_kind *invitation_kind;
    const char *client_scope; /* a scope that a client key may be given */
    const char *event_types;  /* the audit event types that it writes, separated by commas */
    const struct audit_wording *wording; /* for those and its admin actions; see audit/wording.h */
    struct audit_observer observer;
    /* The tables that the feature fills even on an unused site, separated by commas. Rows in them
     * do not prevent a restore or a move into that site. */
    const char *housekeeping_tables;
    /* The tables whose rows and files are copies that the feature can fetch again, separated by
     * commas. A backup may leave them out. No other table may refer to them. */
    const char *refetchable_tables;

    /* Called when a server starts, before storage is opened. The feature can get `*state` back from
     * feature_state(). */
    const struct error *(*open)(struct arena *arena, const struct settings *settings,
                                const void **state);
    /* Starts the feature's own threads, once the server is serving. They stop when the arena is
     * freed. */
    const struct error *(*start)(struct arena *arena, const struct services *services);
    /* Writes what the feature has gathered in memory. The writer thread calls it twice a second,
     * and once more with `is_last` after the last request has ended. */
    const struct error *(*flush)(struct task *task, bool is_last);
    /* Makes the sample content that set-up offers, and may add to set-up's `result`. */
    const struct error *(*add_samples)(struct task *task, json_t *result);
    /* Gives the dashboard the feature's `count` most downloaded files, as rows of name, kind, path
     * and downloads, and the total size of all its files. */
    const struct error *(*overview)(struct task *task, int64_t count, const struct row **top,
                                    int64_t *size);
    /* Adds members for the feature's own part of the dashboard's page. The API does not get them.
     */
    const struct error *(*add_to_dashboard)(struct request *request, json_t *dashboard);
    /* Gives the public pages that an admin may put in the site's menu, as rows of title and path.
     */
    const struct error *(*pages_for_menu)(struct task *task, const struct row **pages);
    /* Says how a buyer can pay `price`. It appends {method, label} to checkout's array `methods`
     * for each payment method that takes the price, and {label, reason} to `refusals` for each that
     * does not. The reason continues a sentence that starts with the label. */
    const struct error *(*describe_checkout)(struct task *task, struct money price,
                                             json_t *checkout);
    /* Whether the menu entry with this path is of any use at present. Without this function, every
     * entry is shown. It may be called on an event thread. */
    bool (*shows_menu_entry)(struct task *task, const char *path);
    /* Adds to the components of the OpenAPI document. */
    void (*describe_api)(struct arena *arena, json_t *components);
    /* For `postern doctor`: tries the feature's outside services, changes nothing, and reports what
     * it finds. It runs in a process of its own, which is killed after the command's --timeout, so
     * each try needs a shorter limit. The task has a fetcher, but no feature state. Its services
     * have a database and a keyring only if the site is installed, up to date and has its keys;
     * otherwise both are NULL. An error that it returns is reported as a fault. */
    const struct error *(*diagnose)(struct task *task, struct diagnosis *diagnosis);
};

/* Returns the state that the feature's `open` created. Returns NULL in a command, which does not
 * open features. */
const void *feature_state(const struct services *services, const struct feature *feature);

/* The sections of all features, in their order; ended by NULL. */
const struct section *const *feature_sections(struct task *task);
