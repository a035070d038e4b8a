/* All the SQL of packages. A look-up that finds nothing gives a NULL row, or the id 0. */
#pragma once

#include "core/blobs.h"
#include "core/tallies.h"
#include "features/packages/access.h"
#include "features/packages/archive/archive.h"
#include "route/shape.h"

/* package_queries.c. A package's row has its owner's name as `owner`, and `owner_type`. */

#define SELECT_PACKAGE                                                                            \
    "SELECT p.*, coalesce(u.username, o.name) AS owner,"                                          \
    " CASE WHEN u.id IS NULL THEN 'organization' ELSE 'user' END AS owner_type, (SELECT count(*)" \
    " FROM package_grants g WHERE g.package_id = p.id) AS grants FROM packages p"                 \
    " LEFT JOIN users u ON u.id = p.user_id LEFT JOIN organizations o ON o.id = p.org_id"

extern const struct tally_kind package_downloads;

struct package_options {
    struct owner owner;
    const char *visibility;
    const char *read_roles;
    const char *write_roles;
    bool is_discontinued;
    const char *replaced_by;
};

const struct error *package_query_by_name(struct db *db, const char *name,
                                          const struct row **package) MUST_CHECK;

/* More than the dashboard shows, since its reader may not be allowed to see them all. */
enum {
    MAX_POPULAR_PACKAGES = 200
};

/* Lists the most downloaded packages, in that order, with the extra columns kind, path and
 * downloads. */
const struct error *package_query_popular(struct db *db, const struct row **packages,
                                          int64_t *size_of_all) MUST_CHECK;

/* Which kinds of package exist. */
struct package_presence {
    bool has_public;
    bool has_real; /* one that is not the sample */
    int64_t sample_owner_id;
};

const struct error *package_query_presence(struct db *db,
                                           struct package_presence *presence) MUST_CHECK;

/* Inserts the package if `*id` is 0, and otherwise updates it. */
const struct error *package_query_save(struct task *task, const char *name,
                                       const struct package_options *settings,
                                       int64_t *id) MUST_CHECK;
const struct error *package_query_set_latest(struct task *task, int64_t id,
                                             int64_t version_id) MUST_CHECK;

/* A package's grants, with `subject` by name. */
const struct error *grant_query_list(struct db *db, int64_t package_id,
                                     const struct row **grants) MUST_CHECK;
const struct error *grant_query_save(struct db *db, int64_t package_id,
                                     const struct package_grant *grant) MUST_CHECK;
const struct error *grant_query_delete(struct db *db, int64_t package_id,
                                       const struct package_grant *grant,
                                       int64_t *deleted) MUST_CHECK;

/* A package's versions in no order, without their pubspec, README and changelog. */
const struct error *version_query_list(struct db *db, int64_t package_id,
                                       const struct row **versions) MUST_CHECK;
/* A package's versions in no order, with their pubspecs. */
const struct error *version_query_list_pubspecs(struct db *db, int64_t package_id,
                                                const struct row **versions) MUST_CHECK;
/* The number of a package's versions, and the bytes of their pubspecs and of the upload's. */
const struct error *version_query_totals(struct db *db, int64_t package_id, int64_t upload_id,
                                         int64_t *count, int64_t *pubspecs_size) MUST_CHECK;
const struct error *version_query_by_key(struct db *db, int64_t package_id, const char *key,
                                         const struct row **version) MUST_CHECK;
/* Adds the upload as a version, after which the package is no sample. */
const struct error *version_query_insert(struct task *task, int64_t package_id, const char *key,
                                         int64_t upload_id) MUST_CHECK;
const struct error *version_query_retract(struct db *db, int64_t id, bool is_retracted) MUST_CHECK;

/* The result of receiving an upload: a stored archive, or the reason why it was refused. */
struct receipt {
    const char *refusal;
    const char *storage_key;
    const struct spool *spool;
    struct archive_contents contents;
};

const struct error *upload_query_insert(struct task *task, const char *ticket_hash,
                                        const char *credential) MUST_CHECK;
const struct error *upload_query_find(struct db *db, const char *ticket_hash,
                                      const struct row **upload) MUST_CHECK;
const struct error *upload_query_receive(struct task *task, int64_t id,
                                         const struct receipt *receipt) MUST_CHECK;

/* Records the upload's final state and message. It also clears the upload's reference to its
 * archive, which either belongs to a version or is to be deleted. */
const struct error *upload_query_finalize(struct db *db, int64_t id, const char *state,
                                          const char *message) MUST_CHECK;

/* Deletes the uploads begun before `time`, and gives their storage keys. Call it inside a
 * transaction. */
const struct error *upload_query_prune(struct db *db, int64_t time,
                                       const struct row **deleted) MUST_CHECK;

/* org_queries.c */

const struct error *org_query_by_id(struct db *db, int64_t id, const struct row **org);
const struct error *org_query_by_name(struct db *db, const char *name,
                                      const struct row **org) MUST_CHECK;
const struct error *org_query_insert(struct task *task, const char *name, int64_t *id) MUST_CHECK;

/* The user's organisations with their `role`; for a site admin, all the others too. */
const struct error *org_query_list(struct db *db, const struct principal *principal,
                                   const char *query, struct paging paging, const struct row **orgs,
                                   int64_t *total) MUST_CHECK;

/* Gives the user's site role, and their memberships as rows of org_id, team_id and role, as in
 * struct membership. */
const struct error *member_query_of_user(struct db *db, int64_t user_id, const char **site_role,
                                         const struct row **memberships) MUST_CHECK;
const struct error *member_query_list(struct db *db, int64_t org_id,
                                      const struct row **members) MUST_CHECK;
const struct error *member_query_find(struct db *db, int64_t org_id, int64_t user_id,
                                      const struct row **member) MUST_CHECK;
const struct error *member_query_count_owners(struct db *db, int64_t org_id,
                                              int64_t *count) MUST_CHECK;

/* A NULL role removes the member. */
const struct error *member_query_set(struct db *db, int64_t org_id, int64_t user_id,
                                     const char *role) MUST_CHECK;

/* A row of `team` and `username` for each member of each team; an empty team has one without a
 * user. */
const struct error *team_query_list(struct db *db, int64_t org_id,
                                    const struct row **rows) MUST_CHECK;
const struct error *team_query_find(struct db *db, int64_t org_id, const char *name,
                                    int64_t *id) MUST_CHECK;
const struct error *team_query_ensure(struct db *db, int64_t org_id, const char *name) MUST_CHECK;
const struct error *team_query_delete(struct db *db, int64_t id) MUST_CHECK;
const struct error *team_query_set_member(struct db *db, int64_t id, int64_t member_id,
                                          bool is_member) MUST_CHECK;

const struct error *tier_query_find(struct db *db, const char *account,
                                    const struct row **tier) MUST_CHECK;
const struct error *tier_query_save(struct db *db, const char *account,
                                    const struct tier *tier) MUST_CHECK;
const struct error *tier_query_list(struct db *db, const char *query, struct paging paging,
                                    const struct row **tiers, int64_t *total) MUST_CHECK;

/* token_queries.c */

struct token_order {
    const char *name;
    const char *kind;
    struct owner owner;
    int64_t home_org_id;
    struct strings scopes;
    struct strings packages;
    int64_t expires_at;
    int64_t parent_id;
    int64_t oauth_client_id;
};

struct oauth_client_record {
    const char *name;
    struct owner owner;
    struct strings scopes;
    const char *client_id;
    const char *secret_hash;
};

const struct error *package_token_query_insert(struct task *task, const struct token_order *order,
                                               const char *hash, const char *hint,
                                               int64_t *id) MUST_CHECK;
const struct error *package_token_query_by_id(struct task *task, int64_t id,
                                              const struct row **token) MUST_CHECK;
const struct error *package_token_query_by_hash(struct task *task, const char *hash,
                                                const struct row **token) MUST_CHECK;

/* Lists the user's tokens and those of the organisations that they manage, except revoked and OAuth
 * tokens. */
const struct error *package_token_query_list(struct task *task, int64_t user_id, const char *query,
                                             struct paging paging, const struct row **tokens,
                                             int64_t *total) MUST_CHECK;

/* Revokes the token `id`, or the tokens of the OAuth client, along with every token derived from
 * them. */
const struct error *package_token_query_revoke(struct task *task, int64_t id,
                                               int64_t oauth_client_id, int64_t *count) MUST_CHECK;
const struct error *package_token_query_prune(struct task *task) MUST_CHECK;

const struct error *oauth_query_insert(struct task *task,
                                       const struct oauth_client_record *record) MUST_CHECK;

/* Only a client that is not revoked, and whose user is not disabled, is found. */
const struct error *oauth_query_find(struct db *db, const char *client_id,
                                     const struct row **client) MUST_CHECK;
const struct error *oauth_query_revoke(struct task *task, const char *client_id,
                                       const struct row **client) MUST_CHECK;
const struct error *oauth_query_list(struct db *db, const char *query, struct paging paging,
                                     const struct row **clients, int64_t *total) MUST_CHECK;

/* org_queries.c: deleting an organisation or an account. */

const struct error *org_query_exists(struct db *db, int64_t id, bool *exists) MUST_CHECK;
const struct error *org_query_count_packages(struct db *db, int64_t id, int64_t *count) MUST_CHECK;

/* Deletes an organisation with all that points to it. That includes the users' own tokens whose new
 * packages go there; `*token_holders` gets rows with those users' user_id. */
const struct error *org_query_delete(struct db *db, int64_t id,
                                     const struct row **token_holders) MUST_CHECK;

/* Deletes an account's tier, and the saved counts of its downloads. */
const struct error *tier_query_delete(struct db *db, const char *account) MUST_CHECK;
