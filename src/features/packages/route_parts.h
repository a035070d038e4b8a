/* What the route tables of packages share. */
#pragma once

#include "features/packages/packages.h"
#include "features/packages/rules.h"
#include "route/handler.h"

/* The package decides who may, so the handler must ask package_in_path() or the gate. An address
 * that sends a revoked token is kept from these routes for a while. */
extern const struct access_rule access_by_package;

/* The pub protocol. A caller with a package token is limited by their tier instead. */
extern const struct rate_class rate_pub;

/* Who is calling: by a package token, by a session, or nobody. */
const struct error *caller_of(struct request *request, struct caller *caller) MUST_CHECK;

/* The package that the path's {name} means, if the caller may do `wanted` with it. */
const struct error *package_in_path(struct request *request, enum permission wanted,
                                    struct caller *caller,
                                    const struct package **package) MUST_CHECK;

/* The URL of a version's archive. */
const char *archive_url_of(struct task *task, const char *name, const char *version);

/* The handler of both routes that send an archive. */
const struct error *package_download(struct request *request, json_t **result);
