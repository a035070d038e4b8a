/* The settings: one table of names, types, defaults and bounds, and the values read from flags,
 * the environment and a file. */
#pragma once

#include "base/address.h"
#include "base/crypto.h"
#include "base/error.h"

enum mode {
    MODE_LOCAL,
    MODE_PRODUCTION
};
enum registration {
    REGISTRATION_OPEN,
    REGISTRATION_CLOSED
};
enum binding {
    BINDING_ADDRESS_AND_AGENT,
    BINDING_AGENT,
    BINDING_NONE
};
enum password_expiry {
    EXPIRY_STAFF,
    EXPIRY_EVERYONE,
    EXPIRY_NOBODY
};

#define TIER_CHOICES "free, pro, enterprise"

enum delivery {
    DELIVERY_PROXY,
    DELIVERY_REDIRECT
};

struct listen_address {
    const char *host; /* as written, with an IPv6 address in brackets */
    int64_t port;
};

/* Where one setting's value came from. */
struct setting_source {
    const char *value;  /* as written; NULL if the default holds */
    const char *origin; /* "--flag", "POSTERN_NAME" or "file:line" */
};

/* Each member up to the blank line is described by its row in settings_table.c. */
struct settings {
    const char *data;
    struct listen_address listen;
    const char *public_url; /* never ends in a slash */
    int mode;
    const struct digest *app_key;
    const struct digest *encryption_key;
    const char *tls_cert;
    const char *tls_key;
    int64_t disk_reserve;
    const char *database; /* NULL for SQLite */
    int64_t database_connections;
    int64_t database_timeout;
    const char *redis;
    const char *s3_bucket; /* NULL for files on disk */
    const char *s3_endpoint;
    const char *s3_region;
    const char *s3_access_key;
    const char *s3_secret_key;
    bool s3_path_style;
    int64_t s3_part_size;
    int64_t s3_cache_size;
    int delivery;
    const char *s3_cdn_url;
    struct address_ranges trusted_proxies;
    struct address_ranges allowed_addresses;
    struct strings cors_origins;
    bool require_api_key;
    int64_t api_key_days;
    int64_t api_key_overlap;
    bool rate_limit_enabled;
    int64_t rate_limit_public;
    int64_t rate_limit_auth;
    int64_t rate_limit_admin;
    int64_t rate_limit_client;
    int64_t rate_limit_pub;
    int64_t threads;
    int64_t workers;
    int64_t worker_queue;
    int64_t max_connections;
    int64_t max_body;
    int64_t body_memory;
    int64_t header_timeout;
    int64_t transfer_timeout;
    int64_t drain_timeout;
    int64_t cache_size;
    int64_t cache_max_file;
    const char *site_name;
    const char *site_logo;
    const char *site_accent;
    const char *templates;
    struct strings page_sources;
    int registration;
    int64_t access_token_lifetime;
    int64_t refresh_token_lifetime;
    int64_t refresh_token_grace;
    int64_t session_absolute_timeout;
    int session_binding;
    int member_cookie_binding;
    int64_t csrf_lifetime;
    int64_t reset_link_lifetime;
    bool brute_force_enabled;
    int64_t lockout_window;
    int64_t lockout_account_failures;
    int64_t lockout_account_duration;
    int64_t lockout_address_failures;
    int64_t lockout_address_duration;
    int64_t login_delay;
    int64_t password_min_length;
    int64_t password_min_bits;
    int64_t password_history;
    int password_expiry;
    int64_t password_max_age;
    int64_t password_hash_memory;
    int64_t password_hash_passes;
    int64_t password_workers;
    int64_t password_queue;
    struct strings allowed_domains;

    int64_t link_max_upload;
    int64_t link_expires_in;
    int64_t link_expires_years;
    int64_t link_temporary_max_age;
    int64_t link_permanent_max_age;
    int64_t link_file_retention;
    int64_t image_max_upload;
    int64_t asset_max_upload;
    int64_t max_downloads;
    int64_t redownload_window;
    int64_t free_retries;
    int64_t code_failures;
    int64_t code_failure_window;
    int64_t code_cooldown;
    int64_t download_token_lifetime;
    int64_t download_token_rate;
    int64_t resume_window;
    int64_t max_resumes;
    int64_t idempotency_window;
    int64_t comment_rate;
    int64_t max_waiting_comments;
    int64_t package_max_upload;
    int64_t package_max_unpacked;
    bool hide_private_packages;
    int64_t token_days;
    int64_t ci_token_max_days;
    int64_t oauth_token_lifetime;
    int default_tier;
    int64_t tier_free_hourly;
    int64_t tier_free_daily;
    int64_t tier_free_concurrent;
    int64_t tier_pro_hourly;
    int64_t tier_pro_daily;
    int64_t tier_pro_concurrent;
    int64_t tier_wait;
    int64_t audit_retention;
    int64_t audit_refusal_rate;
    int64_t alert_failed_logins;
    int64_t alert_failed_attempts;
    int64_t alert_downloads;
    int64_t alert_key_notice;
    int64_t alert_disk_percent;
    int64_t revoked_token_block;
    const char *geoip_database;
    const char *country_header;
    const char *metrics_token;
    int64_t outbox_patience;
    const char *outbound_ca_file;
    int64_t mail_alert_rate;
    int64_t mail_comment_interval;
    int64_t mail_reset_rate;
    bool webhook_allow_private;
    const char *google_auth_url;
    const char *google_token_url;
    const char *google_sheets_url;

    struct text base_path;          /* the path of public_url */
    bool is_https;                  /* whether public_url is */
    struct setting_source *sources; /* by row of the table */
};

enum setting_type {
    SETTING_TEXT,
    SETTING_BOOLEAN,
    SETTING_INTEGER,
    SETTING_DURATION,
    SETTING_SIZE,
    SETTING_CHOICE,
    SETTING_KEY,
    SETTING_URL,
    SETTING_LISTEN,
    SETTING_ADDRESSES,
    SETTING_DOMAINS,
    SETTING_ORIGINS,
    SETTING_COLOUR,
};

struct setting {
    const char *name;
    size_t offset;
    enum setting_type type;
    const char *default_value;       /* the default, as a user would write it */
    const char *default_description; /* describes the default where it is computed or absent */
    int64_t minimum;
    int64_t maximum;
    const char *choices; /* separated by commas, in the order of their enum */
    bool is_secret;
    bool is_needed_in_production;
    const char *help;
};

/* Ended by a row without a name. */
extern const struct setting settings_table[];

/* A setting given on the command line. */
struct setting_flag {
    const struct setting *setting;
    const char *value;
};

/* Everything that settings are read from, in order of precedence. */
struct settings_input {
    const struct setting_flag *flags;
    size_t flag_count;
    char *const *environment;
    const char *file; /* if NULL, the environment's POSTERN_CONFIG */
};

/* The row with this name, in any letter case and with dashes for underscores, or NULL. */
const struct setting *setting_find(struct text name);

/* "; did you mean NAME?" if a setting is a slip of the finger away from `name`, else "". */
const char *setting_suggestion(struct arena *arena, struct text name);

/* "--public-url" */
const char *setting_flag_name(struct arena *arena, const struct setting *setting);

/* Reads and checks every setting. An error names the setting and where its value came from. */
const struct error *settings_load(struct arena *arena, const struct settings_input *input,
                                  struct settings *settings) MUST_CHECK;

/* Whether someone chose the value of the setting `name`. */
bool settings_is_set(const struct settings *settings, const char *name);

/* Sets public_url, which must be well-formed, and what follows from it. */
void settings_set_url(struct settings *settings, const char *url);

/* The URL that the listening address gives to a client on this machine. */
const char *settings_listen_url(struct arena *arena, const struct settings *settings);
