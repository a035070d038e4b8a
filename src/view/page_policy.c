#include "view/page_policy.h"

#define PLAYER_SOURCES "https://www.youtube-nocookie.com https://player.vimeo.com"

/* A page's needs are read from its markup, so that an operator's templates get them too. A value
 * that a template escapes cannot hold these marks, since they have quotes. */
#define IMAGE_MARK " referrerpolicy=\"no-referrer\""
#define PLAYER_MARK " data-embed=\""
#define OWN_MEDIA_MARK " data-stream=\""
/* The editor's script can put any rendered text in this element. */
#define PREVIEW_MARK " id=\"preview\""

/* Chromium shows a PDF's <object> in a frame, so the site's own media need frame-src too. */
static const char *embedding_directives(struct arena *arena, unsigned needs)
{
    bool has_players = (needs & PAGE_NEEDS_REMOTE_PLAYERS) != 0;
    if ((needs & PAGE_NEEDS_OWN_MEDIA) != 0) {
        return arena_format(arena, " media-src 'self'; object-src 'self'; frame-src 'self'%s;",
                            has_players ? " " PLAYER_SOURCES : "");
    }
    return has_players ? " frame-src " PLAYER_SOURCES ";" : "";
}

static const char *write_policy(struct arena *arena, const struct settings *settings,
                                unsigned needs)
{
    bool allows_images =
        (needs & PAGE_NEEDS_REMOTE_IMAGES) != 0 && settings->remote_images == REMOTE_IMAGES_SHOW;
    const char *extra = strings_join(arena, settings->page_sources, " ");
    const char *sources = arena_format(arena, "'self'%s%s", *extra == '\0' ? "" : " ", extra);
    return arena_format(
        arena,
        "default-src 'none'; script-src %s; style-src %s; img-src %s%s; font-src %s;"
        " connect-src %s;%s form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
        sources, sources, sources, allows_images ? " https:" : "", sources, sources,
        embedding_directives(arena, needs));
}

struct page_policies page_policies_new(struct arena *arena, const struct settings *settings)
{
    struct page_policies policies;
    for (unsigned needs = 0; needs < PAGE_POLICY_COUNT; needs++) {
        policies.by_needs[needs] = write_policy(arena, settings, needs);
    }
    return policies;
}

const char *page_policy_for(const struct page_policies *policies, struct text page)
{
    static const struct {
        const char *mark;
        unsigned needs;
    } marks[] = {
        {PREVIEW_MARK, PAGE_NEEDS_REMOTE_IMAGES | PAGE_NEEDS_REMOTE_PLAYERS},
        {IMAGE_MARK, PAGE_NEEDS_REMOTE_IMAGES},
        {PLAYER_MARK, PAGE_NEEDS_REMOTE_PLAYERS},
        {OWN_MEDIA_MARK, PAGE_NEEDS_OWN_MEDIA},
    };
    unsigned needs = 0;
    for (size_t index = 0; index < COUNT_OF(marks); index++) {
        if (text_find(page, text_of(marks[index].mark)) != TEXT_NOT_FOUND) {
            needs |= marks[index].needs;
        }
    }
    return policies->by_needs[needs];
}
