/* Finds the route for a method and a path. */
#pragma once

#include "route/route.h"

struct router;

/* A route under one of its paths. */
struct mount {
    struct mount *next;
    const struct route *route;
    enum method method; /* POST for any form */
    const char *path;
    bool is_page;
    const char *endpoint; /* "GET /api/things/{id}" */
    struct strings parameter_names;
};

/* Returns an empty router that is freed with the arena. */
struct router *router_new(struct arena *arena);

/* Adds rows up to one without a path or a page. Refuses a row that is incomplete or clashes with
 * another. */
const struct error *router_add(struct router *router, const struct route *routes) MUST_CHECK;

/* Looks up a path that is still percent-encoded. A literal segment wins over a parameter. */
struct match router_find(const struct router *router, enum method method, struct text path);

/* Every mount, in the order in which they were added. */
const struct mount *router_mounts(const struct router *router);
