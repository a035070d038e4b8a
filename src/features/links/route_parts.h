/* What the link API and the staff's routes share. */
#pragma once

#include "features/accounts/accounts.h"
#include "features/links/domains.h"
#include "features/links/formats.h"
#include "features/links/rules.h"
#include "features/uploads/uploads.h"
#include "guard/rate_limit.h"
#include "route/handler.h"

enum {
    MAX_LABEL_LENGTH = 255
};

extern const struct access_rule access_links_key;

/* The security decisions and the format of a route that client applications call. */
#define CLIENT_CALL                                                               \
    .access = &access_links_key, .rate = &rate_client, .is_limited_by_key = true, \
    .skips_csrf = true, .format = &envelope_format

#define TERMS_FIELDS                                                                           \
    {.name = "expires_years",                                                                  \
     .type = FIELD_INTEGER,                                                                    \
     .minimum = 1,                                                                             \
     .maximum = LINK_MAX_YEARS,                                                                \
     .help = "The life of the permanent link."},                                               \
        {.name = "partner_id",                                                                 \
         .maximum = MAX_LABEL_LENGTH,                                                          \
         .is_clearable = true,                                                                 \
         .help = "A label to filter by."},                                                     \
        {.name = "allowed_domains",                                                            \
         .type = FIELD_LIST,                                                                   \
         .maximum = MAX_DOMAINS,                                                               \
         .help = "The sites that may use the permanent link, with their subdomains."},         \
        {.name = "max_age",                                                                    \
         .type = FIELD_INTEGER,                                                                \
         .maximum = LINK_MAX_CACHE_SECONDS,                                                    \
         .is_clearable = true,                                                                 \
         .help = "How many seconds caches may keep the file, in place of the setting."},       \
        {.name = "password",                                                                   \
         .type = FIELD_SECRET,                                                                 \
         .maximum = MAX_PASSWORD_LENGTH,                                                       \
         .is_clearable = true,                                                                 \
         .help = "What the share page asks for. The file's URL then leads there."},            \
        {.name = "max_downloads",                                                              \
         .type = FIELD_INTEGER,                                                                \
         .minimum = 1,                                                                         \
         .maximum = LINK_MAX_DOWNLOADS,                                                        \
         .is_clearable = true,                                                                 \
         .help = "How many downloads the share page gives. The file's URL then leads there."}, \
    {                                                                                          \
        .name = "allow_empty_referer", .type = FIELD_BOOLEAN,                                  \
        .help = "Serve a request that has no Referer, even with allowed domains."              \
    }

#define UPLOAD_FIELDS                                                                      \
    {.name = "file", .type = FIELD_FILE, .is_required = true, .alternative = "upload_id"}, \
        UPLOAD_ID_FIELD,                                                                   \
        {.name = "folder", .type = FIELD_PATH, .help = "The start of the file's key."},    \
        {.name = "expires_in",                                                             \
         .type = FIELD_INTEGER,                                                            \
         .minimum = LINK_MIN_SECONDS,                                                      \
         .maximum = LINK_MAX_SECONDS,                                                      \
         .help = "The life of the temporary link, in seconds."},                           \
        TERMS_FIELDS

#define FILE_MEMBERS                                                          \
    {.name = "file_name"}, {.name = "file_size", .type = MEMBER_INTEGER},     \
        {.name = "mime_type", .type = MEMBER_MEDIA_TYPE}, {.name = "s3_key"}, \
    {                                                                         \
        .name = "sha256", .is_optional = true                                 \
    }

#define SHARE_MEMBERS                                                           \
    {.name = "share_url"}, {.name = "has_password", .type = MEMBER_BOOLEAN},    \
        {.name = "max_downloads", .type = MEMBER_INTEGER, .is_optional = true}, \
    {                                                                           \
        .name = "downloads_left", .type = MEMBER_INTEGER, .is_optional = true   \
    }

#define LINK_MEMBERS                                                               \
    FILE_MEMBERS, {.name = "folder"}, {.name = "partner_id", .is_optional = true}, \
        {.name = "allowed_domains", .type = MEMBER_LIST},                          \
        {.name = "allow_empty_referer", .type = MEMBER_BOOLEAN},                   \
        {.name = "max_age", .type = MEMBER_INTEGER, .is_optional = true},          \
        {.name = "cached_until", .type = MEMBER_TIME, .is_optional = true},        \
        {.name = "created_at", .type = MEMBER_TIME},                               \
        {.name = "created_by_ip", .is_optional = true},                            \
    {                                                                              \
        .name = "last_accessed_at", .type = MEMBER_TIME, .is_optional = true       \
    }

extern const struct field link_change_fields[];

/* The upload_limit of the routes that take a file. */
int64_t link_upload_limit(const struct settings *settings);

/* The next three functions hash a password if one was sent, for which the handler is run again in
 * POOL_PASSWORD. It must not have changed anything before. */

/* Reads a request's TERMS_FIELDS. */
const struct error *link_read_terms(struct request *request, struct link_terms *terms) MUST_CHECK;

/* Reads a request's UPLOAD_FIELDS. The caller sets the client and which links are wanted. */
const struct error *link_read_upload(struct request *request,
                                     struct link_upload *upload) MUST_CHECK;

/* Applies a request's link_change_fields to `*link`. */
const struct error *link_change_from_request(struct request *request,
                                             const struct row **link) MUST_CHECK;

/* Sets the link's SHARE_MEMBERS in `object`. */
void link_add_share_members(struct task *task, const struct row *link, json_t *object);

/* Returns the link as JSON in `shape`, with its file_url and its SHARE_MEMBERS. */
json_t *link_with_urls(struct task *task, const struct member *shape, const struct row *link);

/* Gives one page of the access log of the link with this row id. */
const struct error *link_list_accesses(struct task *task, int64_t id, struct paging paging,
                                       json_t **list) MUST_CHECK;

/* The route tables, which feature.c registers. */
extern const struct route link_routes[];
extern const struct route link_admin_routes[];
extern const struct route link_access_routes[];
extern const struct route share_routes[];
extern const struct route key_routes[];
