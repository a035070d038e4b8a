/* The rules of packages that the routes call. No HTTP and no SQL. */
#pragma once

#include "features/packages/archive/version.h"
#include "features/packages/queries.h"
#include "features/packages/settings.h"

#define HELP_PAGE "/help/packages"

/* The cache topic of a change to any package. */
#define PACKAGES_TOPIC "packages"

/* The cache topic of every change to the members of an organisation or a team. */
#define MEMBERSHIPS_TOPIC "standings"

/* metadata.c: the data that the policy in access.h decides on. */

/* Returns "package:NAME", which is the package's cache topic and its name in the audit log. */
const char *package_topic(struct arena *arena, const char *name);

/* The cache topic of what never changes as long as the package exists. */
const char *package_deletion_topic(struct arena *arena, const char *name);

/* Invalidates what is cached about a package that has changed. Call it inside a transaction. */
const struct error *package_invalidate(struct task *task, const char *name) MUST_CHECK;

/* Builds a package, with its grants, from its row. The result is allocated in `arena`. */
const struct error *package_from_row(struct task *task, struct arena *arena, const struct row *row,
                                     const struct package **package) MUST_CHECK;

/* These two look-ups are cached. `*package` is NULL if there is no such package. */
const struct error *package_find(struct task *task, const char *name,
                                 const struct package **package) MUST_CHECK;
const struct error *principal_find(struct task *task, struct owner owner,
                                   const struct principal **principal) MUST_CHECK;

/* Reads the current row of a package that was found; a not-found error if it has been deleted. */
const struct error *package_read_row(struct task *task, const struct package *package,
                                     const struct row **row) MUST_CHECK;

/* Returns the limits of the tier called `name`. The enterprise tier takes them from `custom`, a row
 * of the tiers table, and has none if that is NULL. */
struct tier tier_limits(struct arena *arena, const struct settings *settings, const char *name,
                        const struct row *custom);

/* Whether the task's actor could find a package on /packages: any is public, or they are signed in
 * and there is one. The sample counts only for its owner. Cached. */
const struct error *packages_have_any(struct task *task, bool *has_any) MUST_CHECK;

/* Rows of name, kind, path and downloads for the most downloaded packages that the task's user may
 * read; and the bytes of all. */
const struct error *packages_overview(struct task *task, int64_t count, const struct row **top,
                                      int64_t *size) MUST_CHECK;

/* gate.c */

/* Finds a package with which the caller may do `wanted`, or returns the error that the pub protocol
 * requires. */
const struct error *gate_open(struct task *task, const struct caller *caller, const char *name,
                              enum permission wanted, const struct package **package) MUST_CHECK;

/* The errors for a caller without a valid credential, for one who lacks `wanted`, and for a package
 * or a version that does not exist. */
const struct error *gate_unauthorized(struct task *task, const struct caller *caller);
const struct error *gate_forbidden(struct task *task, const struct caller *caller, const char *name,
                                   enum permission wanted, const char *message);
const struct error *gate_not_found(struct task *task, const char *name, const char *version);

/* versions.c */

struct release {
    struct version version;
    const struct row *row;
};

/* A package's versions, lowest first. */
struct releases {
    struct release *items;
    size_t count;
    const struct release *latest;
};

const struct error *versions_list(struct task *task, int64_t package_id,
                                  struct releases *releases) MUST_CHECK;

/* Like versions_list(), with each version's pubspec in its row. */
const struct error *versions_list_pubspecs(struct task *task, int64_t package_id,
                                           struct releases *releases) MUST_CHECK;

/* Finds the version that compares equal to `version`; a not-found error if there is none. */
const struct error *versions_find(struct task *task, const struct package *package,
                                  const char *version, const struct row **row) MUST_CHECK;

/* Recomputes the package's latest version and its tags, and invalidates its cache entries. Call it
 * inside the transaction that changes its versions. */
const struct error *versions_update_latest(struct task *task, int64_t package_id,
                                           const char *name) MUST_CHECK;

const struct error *versions_retract(struct task *task, const struct package *package,
                                     const char *version, bool is_retracted) MUST_CHECK;

/* publish.c */

/* Step 1: gives the ticket of a new upload, to a caller who could publish something. */
const struct error *publish_begin(struct task *task, const struct caller *caller,
                                  const char **ticket) MUST_CHECK;

/* Finds the ticket's upload, if the caller began it and it has not expired. */
const struct error *publish_find(struct task *task, const struct caller *caller, const char *ticket,
                                 const struct row **upload) MUST_CHECK;

/* Step 2: stores the archive, replacing any earlier one. If the archive is invalid, the reason is
 * saved for step 3 to report. */
const struct error *publish_receive(struct task *task, const struct caller *caller,
                                    const char *ticket, struct spool *spool,
                                    bool is_truncated) MUST_CHECK;

/* Step 3: publishes the version, or refuses it. A repeated call gets the same result. */
const struct error *publish_finalize(struct task *task, const struct caller *caller,
                                     const char *ticket, const char **message) MUST_CHECK;

/* Deletes abandoned uploads, and tokens that ended long ago. */
const struct error *packages_prune(struct task *task) MUST_CHECK;

/* sample.c */

/* Publishes the sample package as the task's user. */
const struct error *sample_add(struct task *task, json_t *result) MUST_CHECK;

/* Deletes the sample package with its files, and refuses any other. */
const struct error *sample_delete(struct task *task, const struct package *package) MUST_CHECK;

/* sharing.c */

/* Finds an owner by "user:NAME", by "org:NAME", or by a bare name that only a user or only an
 * organisation has. An error is reported against `field`. */
const struct error *sharing_find_owner(struct task *task, const char *field, const char *name,
                                       struct owner *owner) MUST_CHECK;

/* Applies the checked fields of the settings route. */
const struct error *sharing_change(struct task *task, const struct caller *caller,
                                   const struct package *package, const json_t *fields) MUST_CHECK;

/* Gives the subject that permission, or for PERMISSION_NONE takes their grant away. */
const struct error *sharing_grant(struct task *task, const struct package *package,
                                  enum grantee type, const char *subject,
                                  enum permission permission) MUST_CHECK;

/* orgs.c */

const struct error *orgs_create(struct task *task, const struct principal *creator,
                                const char *name) MUST_CHECK;

/* Finds an organisation in which the caller has at least `role`. */
const struct error *orgs_open(struct task *task, const struct principal *caller, const char *name,
                              enum org_role role, const struct row **org) MUST_CHECK;

/* Inside a transaction: keeps the organisation and its members as they are until it ends. One that
 * has just been deleted is not found. */
const struct error *orgs_lock(struct task *task, int64_t id) MUST_CHECK;

/* Inside a transaction: deletes an organisation, unless it has packages. `org` has its id and name.
 */
const struct error *orgs_remove(struct task *task, const struct row *org) MUST_CHECK;

/* Like orgs_remove(), for a caller who must be an owner or a site admin. */
const struct error *orgs_delete(struct task *task, const struct principal *caller,
                                const char *name) MUST_CHECK;

/* ORG_NONE removes the member, which anyone may do to themselves. The last owner stays. */
const struct error *orgs_set_member(struct task *task, const struct principal *caller,
                                    const char *org, const char *username,
                                    enum org_role role) MUST_CHECK;

struct team_change {
    const char *org;
    const char *team;
    const char *username; /* NULL for the team itself */
    bool is_removal;
};

/* Creates or deletes a team, or adds or removes one of its members. Adding a member to a team that
 * does not exist creates the team. */
const struct error *orgs_change_team(struct task *task, const struct principal *caller,
                                     const struct team_change *change) MUST_CHECK;

const struct error *orgs_set_tier(struct task *task, struct owner owner,
                                  const struct tier *tier) MUST_CHECK;

/* tokens.c */

struct issued_token {
    int64_t id;
    const char *text; /* available only here; the database has its hash */
    const struct row *row;
};

/* Validates a list of scopes, whose items may themselves be separated by spaces. An empty list
 * means `default_scopes`. */
const struct error *tokens_read_scopes(struct arena *arena, struct strings typed,
                                       const char *default_scopes,
                                       struct strings *scopes) MUST_CHECK;

/* Makes the token that the checked fields of POST /api/tokens ask for. */
const struct error *tokens_create(struct task *task, const struct principal *caller,
                                  const json_t *fields, struct issued_token *issued) MUST_CHECK;

/* Issues a token of any kind, without validating the order. Call it inside a transaction. */
const struct error *tokens_issue(struct task *task, const struct token_order *order,
                                 struct issued_token *issued) MUST_CHECK;

/* Takes the lock that serialises revoking the owner's tokens with issuing OAuth tokens. Call it
 * inside a transaction. */
const struct error *tokens_lock(struct task *task, struct owner owner) MUST_CHECK;

/* Revokes a token and every token derived from it. */
const struct error *tokens_revoke(struct task *task, const struct row *token) MUST_CHECK;

/* Like tokens_revoke(), by id. The caller must be the token's user, an admin of its organisation or
 * a site admin. */
const struct error *tokens_revoke_for(struct task *task, const struct principal *caller,
                                      int64_t id) MUST_CHECK;

/* oauth.c */

struct oauth_request {
    const char *client_id;
    const char *client_secret;
    const char *subject_token; /* for an exchange */
    struct strings scopes;
    struct strings packages;
};

/* Registers a client, and fills in its id and its secret's hash. `*secret` is available only
 * here. */
const struct error *oauth_register(struct task *task, struct oauth_client_record *client,
                                   const char **secret, const struct row **row) MUST_CHECK;
const struct error *oauth_revoke_client(struct task *task, const char *client_id) MUST_CHECK;

/* The client credentials grant, and the token exchange. */
const struct error *oauth_grant(struct task *task, const struct oauth_request *request,
                                struct issued_token *issued) MUST_CHECK;
const struct error *oauth_exchange(struct task *task, const struct oauth_request *request,
                                   struct issued_token *issued) MUST_CHECK;

/* Revokes a token for whoever presents it. An unknown token is not an error. */
const struct error *oauth_revoke_token(struct task *task,
                                       const struct oauth_request *request) MUST_CHECK;
