/* A set of templates, and the links between them. */
#include "view/template_tree.h"

struct templates *templates_new(struct arena *arena)
{
    struct templates *templates = ARENA_NEW(arena, struct templates);
    templates->arena = arena;
    return templates;
}

void templates_set_loader(struct templates *templates, struct template_loader loader)
{
    templates->loader = loader;
}

const struct template *templates_find(const struct templates *templates, struct text name)
{
    const struct template *template = templates->first;
    while (template != NULL && !text_is(name, template->name)) {
        template = template->next;
    }
    return template;
}

bool templates_have(const struct templates *templates, const char *name)
{
    return templates_find(templates, text_of(name)) != NULL;
}

static const struct error *link_include(struct templates *templates, const char *name,
                                        struct node *node)
{
    struct template_loader loader = templates->loader;
    if (loader.load != NULL && templates_find(templates, node->text) == NULL) {
        TRY(loader.load(templates, text_copy(templates->arena, node->text), loader.context));
    }
    node->included = templates_find(templates, node->text);
    if (node->included == NULL) {
        return template_error(templates->arena, name, node->line, "there is no template",
                              node->text);
    }
    return NULL;
}

static const struct error *link_nodes(struct templates *templates, const char *name,
                                      struct node *node)
{
    for (; node != NULL; node = node->next) {
        if (node->tag == TAG_INCLUDE && !include_is_dynamic(node)) {
            TRY(link_include(templates, name, node));
        }
        TRY(link_nodes(templates, name, node->children));
    }
    return NULL;
}

/* What the loader adds goes to the front of the list, and is linked in the next pass. */
const struct error *templates_link(struct templates *templates)
{
    const struct template *linked = NULL;
    while (templates->first != linked) {
        const struct template *newest = templates->first;
        for (const struct template *template = newest; template != linked;
             template = template->next) {
            TRY(link_nodes(templates, template->name, template->nodes));
        }
        linked = newest;
    }
    return NULL;
}
