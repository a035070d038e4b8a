/* What the route tables of packages share. */
#pragma once

#include "features/feature.h"
#include "features/packages/rules.h"
#include "route/handler.h"

#define PACKAGE_PAGE "/packages/{name}"

#define PACKAGE_MEMBERS                                                                 \
    {.name = "name"}, {.name = "description", .is_optional = true}, {.name = "latest"}, \
        {.name = "visibility"}, {.name = "owner"}, {.name = "owner_type"},              \
        {.name = "discontinued", .type = MEMBER_BOOLEAN},                               \
        {.name = "replaced_by", .is_optional = true},                                   \
        {.name = "download_count", .type = MEMBER_INTEGER},                             \
    {                                                                                   \
        .name = "updated_at", .type = MEMBER_TIME                                       \
    }

extern const struct member package_version_shape[];

/* Access depends on the package, so the handler must check it with package_in_path() or
 * gate_open(). The rule itself applies revoked_block_guard(). */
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

/* Audits that the caller is shown `part` of a package, unless it is public. `version` is a stored
 * version, or NULL. Call it after the last step that can make the handler run again. */
const struct error *package_audit_read(struct task *task, const struct package *package,
                                       const char *part, const char *version) MUST_CHECK;

/* The URL of a version's archive. */
const char *archive_url_of(struct task *task, const char *name, const char *version);

/* The {version} of a route that sends an archive, without the suffix that the legacy route has. */
struct text archive_version_in_path(const struct request *request);

/* Whether the pub client has sent no token. For a URL that this server gave it, that means that it
 * knows the server by another name. */
bool is_pub_without_token(const struct request *request);

/* The handler of both routes that send an archive. */
const struct error *package_download(struct request *request, json_t **result);

/* The handler of the route that sends an image from an archive. */
const struct error *package_send_image(struct request *request, json_t **result);

/* The route tables, which feature.c registers. */
extern const struct route pub_routes[];
extern const struct route package_browse_routes[];
extern const struct route package_routes[];
extern const struct route org_routes[];
extern const struct route token_routes[];
extern const struct route oauth_routes[];
extern const struct route tier_routes[];
