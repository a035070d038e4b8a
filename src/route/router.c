#include "route/router.h"

/* A tree with one level for each path segment. */
struct node {
    struct text segment;
    struct node *sibling;
    struct node *literals;
    struct node *parameter;
    const struct mount *mounts[METHOD_OTHER + 1];
};

struct router {
    struct arena *arena;
    struct node root;
    struct mount *first;
    struct mount **end;
};

const struct error *route_empty_handler(struct request *request, json_t **result)
{
    (void)request;
    (void)result;
    return NULL;
}

bool route_takes_body(const struct route *route)
{
    return method_has_body(route->method) ||
           (route->method == DELETE && fields_have(route->fields, FIELD_SECRET));
}

const char *route_form_page(const struct route *route)
{
    return route->page.form != NULL ? route->page.form : route->page.path;
}

struct router *router_new(struct arena *arena)
{
    struct router *router = ARENA_NEW(arena, struct router);
    router->arena = arena;
    router->end = &router->first;
    return router;
}

static struct node *find_literal(const struct node *node, struct text segment)
{
    struct node *child = node->literals;
    while (child != NULL && !text_equals(child->segment, segment)) {
        child = child->sibling;
    }
    return child;
}

static struct node *find_or_add_child(struct arena *arena, struct node *node, struct text segment,
                                      struct mount *mount)
{
    if (text_take_prefix(&segment, "{")) {
        strings_add(arena, &mount->parameter_names, text_copy(arena, text_cut(&segment, '}')));
        if (node->parameter == NULL) {
            node->parameter = ARENA_NEW(arena, struct node);
        }
        return node->parameter;
    }
    struct node *child = find_literal(node, segment);
    if (child == NULL) {
        child = ARENA_NEW(arena, struct node);
        child->segment = segment;
        /* Append the child, so that what is declared first is found first. */
        struct node **end = &node->literals;
        while (*end != NULL) {
            end = &(*end)->sibling;
        }
        *end = child;
    }
    return child;
}

static const char *find_problem(const struct mount *mount, const struct node *node)
{
    const struct route *route = mount->route;
    if (route->access == NULL) {
        return "has no access rule";
    }
    if (route->handle == NULL || route->summary == NULL) {
        return "needs a handler and a summary";
    }
    if (fields_have(route->fields, FIELD_FILE) != (route->upload_limit != NULL)) {
        return "must have an upload limit if, and only if, it takes a file";
    }
    if (route->needs_recent_check &&
        (fields_have(route->fields, FIELD_FILE) || fields_have(route->fields, FIELD_IMAGE))) {
        return "cannot keep its file during the check that it needs";
    }
    if (mount->parameter_names.count > MAX_PARAMETERS) {
        return "has too many parameters";
    }
    return node->mounts[mount->method] != NULL ? "is declared twice" : NULL;
}

static const struct error *add_mount(struct router *router, const struct route *route,
                                     const char *path, bool is_page)
{
    struct mount *mount = ARENA_NEW(router->arena, struct mount);
    mount->route = route;
    mount->method = is_page && route->method != GET ? POST : route->method;
    mount->path = path;
    mount->is_page = is_page;
    mount->endpoint = arena_format(router->arena, "%s %s", method_name(mount->method), path);
    struct node *node = &router->root;
    for (struct text rest = text_skip(text_of(path), 1); rest.length > 0;) {
        node = find_or_add_child(router->arena, node, text_cut(&rest, '/'), mount);
    }
    const char *problem = find_problem(mount, node);
    if (problem != NULL) {
        return error_fault(router->arena, ERROR_INTERNAL, "the route %s %s", mount->endpoint,
                           problem);
    }
    node->mounts[mount->method] = mount;
    *router->end = mount;
    router->end = &mount->next;
    return NULL;
}

const struct error *router_add(struct router *router, const struct route *routes)
{
    for (const struct route *route = routes; route->path != NULL || route->page.path != NULL;
         route++) {
        if (route->path != NULL) {
            TRY(add_mount(router, route, route->path, false));
        }
        if (route->page.path != NULL) {
            TRY(add_mount(router, route, route->page.path, true));
        }
        for (size_t index = 0; index < MAX_ALIASES && route->aliases[index] != NULL; index++) {
            TRY(add_mount(router, route, route->aliases[index], false));
        }
    }
    return NULL;
}

static bool match_method(const struct node *node, enum method method, struct match *match)
{
    match->mount = node->mounts[method];
    for (unsigned other = 0; match->mount == NULL && other < METHOD_OTHER; other++) {
        if (node->mounts[other] != NULL) {
            match->other = node->mounts[other];
            match->methods |= 1U << other;
        }
    }
    return match->mount != NULL;
}

/* The recursion is as deep as the longest declared path. */
static bool search(const struct node *node, enum method method, struct text rest,
                   size_t parameter_count, struct match *match)
{
    if (rest.length == 0) {
        return match_method(node, method, match);
    }
    struct text segment = text_cut(&rest, '/');
    const struct node *literal = find_literal(node, segment);
    if (literal != NULL && search(literal, method, rest, parameter_count, match)) {
        return true;
    }
    if (node->parameter == NULL || segment.length == 0) {
        return false;
    }
    match->parameters[parameter_count] = segment;
    return search(node->parameter, method, rest, parameter_count + 1, match);
}

struct match router_find(const struct router *router, enum method method, struct text path)
{
    struct match match = {0};
    if (text_take_prefix(&path, "/")) {
        search(&router->root, method, path, 0, &match);
    }
    return match;
}

const struct mount *router_mounts(const struct router *router)
{
    return router->first;
}
