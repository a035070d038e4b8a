/* What the route tables of packages share. */
#pragma once

#include "features/feature.h"
#include "features/packages/rules.h"
#include "route/handler.h"

/* Access depends on the package, so the handler must check it with package_in_path() or
 * gate_open(). An address that sends a revoked token is blocked from these routes for a while. */
extern const struct access_rule access_by_package;

/* The rate class of the pub protocol. A caller with a package token is limited by their tier
 * instead. */
extern const struct rate_class rate_pub;

/* Identifies the caller, who has a package token, has a session or is anonymous. */
const struct error *caller_of(struct request *request, struct caller *caller) MUST_CHECK;

/* Finds the package that the path's {name} names, if the caller may do `wanted` with it. */
const struct error *package_in_path(struct request *request, enum permission wanted,
                                    struct caller *caller,
                                    const struct package **package) MUST_CHECK;

/* The URL of a version's archive. */
const char *archive_url_of(struct task *task, const char *name, const char *version);

/* The handler of both routes that send an archive. */
const struct error *package_download(struct request *request, json_t **result);

/* The route tables, which feature.c registers. */
extern const struct route pub_routes[];
extern const struct route package_routes[];
extern const struct route org_routes[];
extern const struct route token_routes[];
extern const struct route oauth_routes[];
extern const struct route tier_routes[];
