/* Temporary and permanent links: what the rest of the program may use. */
#pragma once

#include "auth/clients.h"
#include "core/blobs.h"
#include "features/feature.h"
#include "features/links/settings.h"

/* The scope of a client key that may call the link API. */
#define LINKS_SCOPE "links"

/* A link's password and download limit. What is neither set nor cleared stays as it is. */
struct protection_terms {
    const char *password_hash; /* from links_hash_password() */
    bool clears_password;
    int64_t max_downloads;
    bool clears_max_downloads;
};

/* The terms of a permanent link. What is zero or empty takes its default. */
struct link_terms {
    int64_t expires_years;
    int64_t expires_at; /* in place of expires_years */
    const char *partner_id;
    struct strings allowed_domains; /* as typed */
    bool has_referer_choice;        /* whether allow_empty_referer was given */
    bool allow_empty_referer;
    /* How long caches may keep the file. This term and the next apply to a temporary link too. */
    bool has_max_age;
    int64_t max_age;
    bool clears_max_age; /* so that the setting applies */
    struct protection_terms protection;
};

struct link_upload {
    const struct client *client;
    struct spool *spool;
    const char *file_name;
    const char *folder; /* normalised, or NULL */
    bool wants_temporary;
    int64_t expires_in; /* of the temporary link */
    bool wants_permanent;
    struct link_terms terms;
};

/* Rows as link_query_by_id() gives them; NULL for a link that was not wanted. */
struct uploaded_links {
    const struct row *temporary;
    const struct row *permanent;
};

enum {
    LINK_MIN_SECONDS = 60,
    LINK_MAX_SECONDS = 7 * 24 * 60 * 60,
    LINK_MAX_YEARS = 100,
    LINK_MAX_DOWNLOADS = 1000000,
    LINK_MAX_CACHE_SECONDS = 10 * YEAR / SECOND
};

extern const struct feature links_feature;

/* Checks a new password for a link, and hashes it. A route must do this in POOL_PASSWORD. */
const struct error *links_hash_password(struct task *task, const char *typed,
                                        const char **hash) MUST_CHECK;

/* Runs the checks of links_upload() that need no file, so that a caller can fail before a long
 * copy. */
const struct error *links_check_upload(struct task *task,
                                       const struct link_upload *upload) MUST_CHECK;

/* Stores a finished spool and makes its links. After an error nothing is left of either. */
const struct error *links_upload(struct task *task, const struct link_upload *upload,
                                 struct uploaded_links *links) MUST_CHECK;

/* These return the public URL of a link's file, and that of its share page. */
const char *links_url(struct task *task, const struct row *link);
const char *links_share_url(struct task *task, const struct row *link);

/* Revokes the link, of any client and either kind, that a URL or a bare token belongs to, and gives
 * its new row. */
const struct error *links_revoke_url(struct task *task, const char *url,
                                     const struct row **link) MUST_CHECK;

/* The time until which a cache may have a fresh copy of the link's file, if the link serves no
 * further request. */
int64_t links_cached_until(const struct task *task, const struct row *link);
