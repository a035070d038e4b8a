/* The settings of this feature. settings.c describes each. */
#pragma once

#include "config/settings.h"

enum registration {
    REGISTRATION_OPEN,
    REGISTRATION_CLOSED
};

enum password_expiry {
    EXPIRY_STAFF,
    EXPIRY_EVERYONE,
    EXPIRY_NOBODY
};

struct account_settings {
    int registration;
    int64_t reset_link_lifetime;
    int64_t mail_reset_rate;
    int64_t email_link_lifetime;
    int64_t invitation_lifetime;
    bool owner_invitations_create_accounts;
    int64_t owner_invitation_rate;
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
};

extern const struct setting_group account_setting_group;

static inline const struct account_settings *account_settings(const struct settings *settings)
{
    return settings_of_group(settings, &account_setting_group);
}
