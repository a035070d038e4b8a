/* The site's name, look and locale, as an admin has set them in the browser. A value that the
 * operator gave as a setting has already taken the place of the stored one. */
#pragma once

#include "base/text/money.h"
#include "base/zone/time_zone.h"
#include "core/task.h"

/* The cache topic of the profile. A cached value that shows any part of it must depend on this. */
#define SITE_PROFILE_TOPIC "site"

struct site_link {
    const char *label;
    const char *url; /* an http, https, mailto or tel URL, or a path under public_url */
};

struct site_profile {
    /* These are never NULL. */
    const char *name;
    const char *accent;    /* "#rgb" or "#rrggbb" */
    const char *language;  /* a BCP 47 tag */
    const char *time_zone; /* an IANA name */

    /* These are NULL until they are set. */
    const char *tagline;
    const char *logo; /* the name of a public image; NULL also if the setting site_logo wins */
    const char *icon; /* the name of a public image */
    const char *contact_email;
    const char *footer; /* Markdown */

    const struct site_link *menu;
    size_t menu_length;
    struct strings purposes; /* what the site is for, which selects the dashboard's checklist */
    bool is_branded;         /* it has a name, a logo or an icon of its own */
};

/* Gives the profile from the cache. It lasts as long as the task's arena. On an event thread a miss
 * gives error_needs_worker. */
const struct error *site_profile_get(struct task *task,
                                     const struct site_profile **profile) MUST_CHECK;

/* Like site_profile_get(), for the time zone alone. */
const struct error *site_time_zone(struct task *task, const struct time_zone **zone) MUST_CHECK;

/* Writes an amount as money_format() does, in the site's language. */
const struct error *site_format_money(struct task *task, struct money money,
                                      const char **text) MUST_CHECK;

/* A stand-in that is made from the settings alone, for a page that must be shown although the
 * database cannot be read. */
const struct site_profile *site_profile_fallback(struct task *task);
