/* The rules of packages that the routes call. No HTTP and no SQL. */
#pragma once

#include "features/packages/archive/version.h"
#include "features/packages/queries.h"

#define HELP_PAGE "/help/packages"

/* The topic of every change to who belongs where. */
#define STANDINGS_TOPIC "standings"

/* facts.c: what access.h decides on. */

/* "package:name": its cache topic, and its name in the audit log. */
const char *package_topic(struct arena *arena, const char *name);

/* Inside a transaction: says that a package has changed. */
const struct error *facts_announce(struct task *task, const char *name) MUST_CHECK;

/* The facts of a package's row, in `arena`. */
const struct error *facts_of_row(struct task *task, struct arena *arena, const struct row *row,
                                 const struct package **package) MUST_CHECK;

/* These two are cached. `*package` is NULL if there is none such. */
const struct error *facts_of_package(struct task *task, const char *name,
                                     const struct package **package) MUST_CHECK;
const struct error *facts_of_owner(struct task *task, struct owner owner,
                                   const struct standing **standing) MUST_CHECK;

/* The numbers of a named tier. Those that `custom` has, a row of tiers or NULL, go before them. */
struct tier facts_of_tier(struct arena *arena, const struct settings *settings, const char *name,
                          const struct row *custom);

/* gate.c */

/* Finds a package with which the caller may do `wanted`, or says why not as the protocol requires.
 */
const struct error *gate_open(struct task *task, const struct caller *caller, const char *name,
                              enum permission wanted, const struct package **package) MUST_CHECK;

/* The refusals: of a caller without a good credential, of one who lacks `wanted`, and of a name or
 * version that is not there. */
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

/* The same, with each version's pubspec in its row. */
const struct error *versions_list_pubspecs(struct task *task, int64_t package_id,
                                           struct releases *releases) MUST_CHECK;

/* Finds a version under any of its spellings; a not-found error if there is none. */
const struct error *versions_find(struct task *task, const struct package *package,
                                  const char *version, const struct row **row) MUST_CHECK;

/* Inside a transaction, after a change to the versions. */
const struct error *versions_settle(struct task *task, int64_t package_id,
                                    const char *name) MUST_CHECK;

const struct error *versions_retract(struct task *task, const struct package *package,
                                     const char *version, bool is_retracted) MUST_CHECK;

/* publish.c */

/* Step 1: gives the ticket of a new upload, to a caller who could publish something. */
const struct error *publish_begin(struct task *task, const struct caller *caller,
                                  const char **ticket) MUST_CHECK;

/* The upload, if it is the caller's and still open to its later steps. */
const struct error *publish_find(struct task *task, const struct caller *caller, const char *ticket,
                                 const struct row **upload) MUST_CHECK;

/* Step 2: takes the archive, in place of any earlier one. What is wrong with it is kept for step 3.
 */
const struct error *publish_receive(struct task *task, const struct caller *caller,
                                    const char *ticket, struct spool *spool,
                                    bool is_cut) MUST_CHECK;

/* Step 3: makes the version, or refuses it. A repeat gets the same answer. */
const struct error *publish_finalize(struct task *task, const struct caller *caller,
                                     const char *ticket, const char **message) MUST_CHECK;

/* sharing.c */

/* Finds "user:NAME", "org:NAME", or a plain name that only one of the two has. An error is about
 * `field`. */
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

const struct error *orgs_create(struct task *task, const struct standing *creator,
                                const char *name) MUST_CHECK;

/* Finds an organisation in which the caller has at least `role`. */
const struct error *orgs_open(struct task *task, const struct standing *caller, const char *name,
                              enum org_role role, const struct row **org) MUST_CHECK;

/* ORG_NONE removes the member, which anyone may do to themselves. The last owner stays. */
const struct error *orgs_set_member(struct task *task, const struct standing *caller,
                                    const char *org, const char *username,
                                    enum org_role role) MUST_CHECK;

struct team_change {
    const char *org;
    const char *team;
    const char *username; /* NULL for the team itself */
    bool is_removal;
};

/* A team is made when it is first named. */
const struct error *orgs_change_team(struct task *task, const struct standing *caller,
                                     const struct team_change *change) MUST_CHECK;

const struct error *orgs_set_tier(struct task *task, struct owner owner,
                                  const struct tier *tier) MUST_CHECK;

/* tokens.c */

struct issued_token {
    int64_t id;
    const char *text; /* cannot be learned again */
    const struct row *row;
};

/* Checks a list of scopes, which may also have spaces between them. An empty one means `usual`. */
const struct error *tokens_read_scopes(struct arena *arena, struct strings typed, const char *usual,
                                       struct strings *scopes) MUST_CHECK;

/* Makes the token that the checked fields of POST /api/tokens ask for. */
const struct error *tokens_create(struct task *task, const struct standing *caller,
                                  const json_t *fields, struct issued_token *issued) MUST_CHECK;

/* Inside a transaction: makes any token. */
const struct error *tokens_issue(struct task *task, const struct token_order *order,
                                 struct issued_token *issued) MUST_CHECK;

/* Inside a transaction: keeps the owner's tokens from being revoked, or made, by anyone else. */
const struct error *tokens_lock(struct task *task, struct owner owner) MUST_CHECK;

/* Revokes a token's row with all that were made from it. */
const struct error *tokens_revoke(struct task *task, const struct row *token) MUST_CHECK;

/* The same by id, for its user, its organisation's admins, or a site admin. */
const struct error *tokens_revoke_for(struct task *task, const struct standing *caller,
                                      int64_t id) MUST_CHECK;

/* oauth.c */

struct oauth_request {
    const char *client_id;
    const char *client_secret;
    const char *subject_token; /* for an exchange */
    struct strings scopes;
    struct strings packages;
};

/* Fills in the id and the hash, and gives the secret, which cannot be learned again. */
const struct error *oauth_register(struct task *task, struct oauth_client_record *client,
                                   const char **secret, const struct row **row) MUST_CHECK;
const struct error *oauth_revoke_client(struct task *task, const char *client_id) MUST_CHECK;

/* The client credentials grant, and the token exchange. */
const struct error *oauth_grant(struct task *task, const struct oauth_request *request,
                                struct issued_token *issued) MUST_CHECK;
const struct error *oauth_exchange(struct task *task, const struct oauth_request *request,
                                   struct issued_token *issued) MUST_CHECK;

/* Whoever holds a token may end it. An unknown one is no error. */
const struct error *oauth_revoke_token(struct task *task,
                                       const struct oauth_request *request) MUST_CHECK;
