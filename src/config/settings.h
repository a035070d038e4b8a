/* The settings: tables of names, types, defaults and bounds, and the values read from flags, the
 * environment and a file. Each feature adds a group of its own to the core's. */
#pragma once

#include "base/address.h"
#include "base/crypto.h"
#include "base/error.h"

enum mode {
    MODE_LOCAL,
    MODE_PRODUCTION
};
enum binding {
    BINDING_ADDRESS_AND_AGENT,
    BINDING_AGENT,
    BINDING_NONE
};

enum totp_requirement {
    TOTP_FOR_NOBODY,
    TOTP_FOR_STAFF,
    TOTP_FOR_EVERYONE
};

enum delivery {
    DELIVERY_PROXY,
    DELIVERY_REDIRECT
};

enum remote_images {
    REMOTE_IMAGES_SHOW,
    REMOTE_IMAGES_LINK
};

struct listen_address {
    const char *host; /* as written, with an IPv6 address in brackets */
    int64_t port;
};

/* Where one setting's value came from. */
struct setting_source {
    const char *value;  /* as written; NULL if the default applies */
    const char *origin; /* "--flag", "POSTERN_NAME" or "file:line" */
};

/* The values of the core settings, which table.c describes. settings_of_group() finds the values of
 * a feature's settings from this struct. */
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
    const char *database;        /* NULL for SQLite */
    const char *database_listen; /* NULL to listen through `database` */
    int64_t database_connections;
    int64_t database_timeout;
    const char *redis;
    const char *s3_bucket; /* NULL for files on disk */
    const char *s3_endpoint;
    const char *s3_region;
    const char *s3_access_key;
    const char *s3_secret_key;
    const char *s3_session_token;
    const char *s3_credentials_command;
    bool s3_path_style;
    int64_t s3_part_size;
    int64_t s3_cache_size;
    int delivery;
    const char *s3_cdn_url;
    int64_t s3_media_url_lifetime;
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
    int remote_images;
    int64_t access_token_lifetime;
    int64_t refresh_token_lifetime;
    int64_t refresh_token_grace;
    int64_t session_absolute_timeout;
    int session_binding;
    int member_cookie_binding;
    int64_t recent_check_lifetime;
    int64_t csrf_lifetime;
    bool brute_force_enabled;
    int require_totp;
    int64_t code_failures;
    int64_t code_failure_window;
    int64_t code_cooldown;
    int64_t password_workers;
    int64_t password_queue;

    int64_t image_max_upload;
    int64_t audit_retention;
    int64_t audit_refusal_rate;
    const char *country_header;
    const char *metrics_token;
    const char *outbound_ca_file;

    struct text base_path; /* the path of public_url */
    bool is_https;         /* whether public_url uses https */
    const struct setting *table;
    struct setting_source *sources; /* by row of the table */
    struct setting_values *groups;  /* ended by one without a group */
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
    SETTING_PATTERNS, /* names and prefixes that end in "*", in lower case */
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
    bool is_in_templates; /* a number that every template gets as site.NAME */
    const char *help;
    const struct setting_group *group; /* set by settings_table_new() */
};

/* Starts the row of a setting that is kept in `member` of the struct `values`. */
#define SETTING_OF(values, member, kind) \
    .name = #member, .offset = offsetof(values, member), .type = SETTING_##kind

/* The maximum for a count that has no natural limit. */
enum {
    SETTING_MAX_COUNT = 1000000000
};

/* Settings whose values are the members of one struct. */
struct setting_group {
    const struct setting *rows; /* ended by one without a name */
    size_t size;                /* of the struct */
};

extern const struct setting_group core_setting_group;

/* Returns one table, ended by a row without a name, of the core's settings and those of `groups`,
 * which is ended by NULL. */
const struct setting *settings_table_new(struct arena *arena,
                                         const struct setting_group *const *groups);

/* A setting given on the command line. */
struct setting_flag {
    const struct setting *setting;
    const char *value;
};

/* Everything that settings are read from, in order of precedence. */
struct settings_input {
    const struct setting *table;
    const struct setting_flag *flags;
    size_t flag_count;
    char *const *environment;
    const char *file; /* if NULL, the environment's POSTERN_CONFIG */
};

/* The row with this name, in any letter case and with dashes for underscores, or NULL. */
const struct setting *setting_find(const struct setting *table, struct text name);

/* Returns "; did you mean NAME?" if `name` looks like a typo of a setting, and otherwise "". */
const char *setting_suggestion(struct arena *arena, const struct setting *table, struct text name);

/* The setting's command-line flag, such as "--public-url". */
const char *setting_flag_name(struct arena *arena, const struct setting *setting);

/* Reads and checks every setting. An error names the setting and where its value came from. */
const struct error *settings_load(struct arena *arena, const struct settings_input *input,
                                  struct settings *settings) MUST_CHECK;

/* The struct that holds the values of a group. */
const void *settings_of_group(const struct settings *settings, const struct setting_group *group);

/* The member that holds the value of one setting. */
const void *settings_value(const struct settings *settings, const struct setting *setting);

/* Whether the setting `name` was set explicitly, rather than left at its default. */
bool settings_is_set(const struct settings *settings, const char *name);

/* Sets public_url, which must be well-formed, and the members derived from it. */
void settings_set_url(struct settings *settings, const char *url);

/* The URL at which a client on this machine reaches the listening address. */
const char *settings_listen_url(struct arena *arena, const struct settings *settings);
