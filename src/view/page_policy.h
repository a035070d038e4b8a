/* The Content-Security-Policy of pages. Only a page that shows an image or a player from Markdown
 * may load one from another site, so the pages with passwords and secrets stay closed. */
#pragma once

#include "config/settings.h"

/* What a page may load besides its own scripts, styles and images. A page has a set of these. */
enum page_need {
    PAGE_NEEDS_REMOTE_IMAGES = 1 << 0,
    PAGE_NEEDS_REMOTE_PLAYERS = 1 << 1,
    PAGE_NEEDS_OWN_MEDIA = 1 << 2, /* video, audio or a PDF from this site */
    PAGE_POLICY_COUNT = 1 << 3,
};

struct page_policies {
    const char *by_needs[PAGE_POLICY_COUNT];
};

struct page_policies page_policies_new(struct arena *arena, const struct settings *settings);

/* The strictest policy under which this rendered page works. */
const char *page_policy_for(const struct page_policies *policies, struct text page);
