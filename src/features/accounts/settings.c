#include "features/accounts/settings.h"

#define SETTING(member, kind) SETTING_OF(struct account_settings, member, kind)

static const struct setting rows[] = {
    {SETTING(registration, CHOICE), .default_value = "open", .choices = "open, closed",
     .help = "Whether visitors can make an account: open or closed."},
    {SETTING(reset_link_lifetime, DURATION), .default_value = "1h", .minimum = SECOND,
     .maximum = 30 * DAY, .help = "How long a password reset link is valid."},
    {SETTING(mail_reset_rate, INTEGER), .default_value = "3", .minimum = 1,
     .maximum = SETTING_MAX_COUNT,
     .help = "The most reset links that are mailed to one address in an hour."},
    {SETTING(email_link_lifetime, DURATION), .default_value = "24h", .minimum = SECOND,
     .maximum = 30 * DAY, .help = "How long the link that confirms a new email address is valid."},
    {SETTING(invitation_lifetime, DURATION), .default_value = "7d", .minimum = SECOND,
     .maximum = YEAR, .help = "How long an invitation is valid."},
    {SETTING(owner_invitations_create_accounts, BOOLEAN), .default_value = "false",
     .help = "Let an invitation from an organisation's owner create an account while registration "
             "is closed."},
    {SETTING(owner_invitation_rate, INTEGER), .default_value = "100", .minimum = 1,
     .maximum = SETTING_MAX_COUNT,
     .help = "The most invitations that one organisation's owners can send or resend in a day."},
    {SETTING(lockout_window, DURATION), .default_value = "15m", .minimum = SECOND, .maximum = DAY,
     .help = "How long a failed login counts."},
    {SETTING(lockout_account_failures, INTEGER), .default_value = "5", .minimum = 1,
     .maximum = SETTING_MAX_COUNT, .help = "Failed logins that lock an account."},
    {SETTING(lockout_account_duration, DURATION), .default_value = "30m", .minimum = SECOND,
     .maximum = YEAR, .help = "How long an account stays locked."},
    {SETTING(lockout_address_failures, INTEGER), .default_value = "10", .minimum = 1,
     .maximum = SETTING_MAX_COUNT, .help = "Failed logins that block an address."},
    {SETTING(lockout_address_duration, DURATION), .default_value = "1h", .minimum = SECOND,
     .maximum = YEAR, .help = "How long an address stays blocked after too many failed logins."},
    {SETTING(login_delay, DURATION), .default_value = "1s", .maximum = MINUTE,
     .help =
         "How long a login is held after a failure from its address. It doubles up to 3 times."},
    {SETTING(password_min_length, INTEGER), .default_value = "12", .minimum = 8, .maximum = 128,
     .is_in_templates = true, .help = "The minimum number of characters in a password."},
    {SETTING(password_min_bits, INTEGER), .default_value = "30", .maximum = 128,
     .help = "The minimum strength of a password, as zxcvbn estimates it."},
    {SETTING(password_history, INTEGER), .default_value = "5", .maximum = 24,
     .help = "How many of a user's last passwords cannot be chosen again."},
    {SETTING(password_expiry, CHOICE), .default_value = "staff",
     .choices = "staff, everyone, nobody",
     .help = "Whose passwords expire: staff, everyone or nobody."},
    {SETTING(password_max_age, DURATION), .default_value = "90d", .minimum = SECOND,
     .maximum = 100 * YEAR, .help = "The age at which a password expires."},
    {SETTING(password_hash_memory, SIZE), .default_value = "19MiB", .minimum = MIB, .maximum = GIB,
     .help = "The memory that Argon2id takes for a new password."},
    {SETTING(password_hash_passes, INTEGER), .default_value = "2", .minimum = 1, .maximum = 16,
     .help = "How many passes Argon2id makes over its memory."},
    {0},
};

const struct setting_group account_setting_group = {rows, sizeof(struct account_settings)};
