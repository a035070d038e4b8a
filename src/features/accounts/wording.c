#include "features/accounts/wording.h"

#include <stddef.h>

static const struct event_phrase phrases[] = {
    {"account_lockout", "what", "Signing in as {what} was locked"},
    {"account_lockout", "name", "Signing in under the unknown name {name} was locked"},
    {"account_lockout", NULL, "{who} was locked out of signing in"},
    {"auth_success", NULL, "{what} signed in"},
    {"identity_confirmed", "proof=code", "{what} confirmed with a code that it was them"},
    {"identity_confirmed", NULL, "{what} confirmed with their password that it was them"},
    {"email_change_requested", "email", "{who} asked to change their address to {email}"},
    {"email_change_requested", NULL, "{who} withdrew a change of address"},
    {"email_changed", NULL, "{who} changed the address of {what} to {email|another}"},
    {"invitation_accepted", NULL, "{who} accepted an invitation to {what|the site} as {role}"},
    {"invitation_created", NULL, "{who} invited {email|someone} to {what|the site} as {role}"},
    {"invitation_resent", NULL, "{who} invited {email|someone} to {what|the site} again"},
    {"invitation_revoked", NULL,
     "{who} revoked the invitation of {email|someone} to {what|the site}"},
    {"invitations_lapsed", NULL, "Invitations from {what} ended with their right to invite"},
    {"password_changed", "is_reset=true", "The password of {what} was reset"},
    {"password_changed", NULL, "{who} changed the password of {what}"},
    {"password_reset_requested", NULL, "{who} asked for a password reset for {email|an address}"},
    {"user_registered", NULL, "{what} registered"},
    {"reset_link_issued", NULL, "{who} made a password reset link for {what}"},
    {"recovery_code_used", NULL, "A recovery code of {what} was used"},
    {"recovery_codes_renewed", NULL, "{what} made new recovery codes"},
    {"totp_disabled", NULL, "{what} turned two-factor authentication off"},
    {"totp_enabled", NULL, "{what} turned two-factor authentication on"},
    {"totp_reset", NULL, "{who} removed the two-factor authentication of {what}"},
    {"user_changed", NULL, "{who} changed the account of {what}"},
    {"user_created", NULL, "{who} added the user {what}"},
    {"user_deleted", NULL, "{who} deleted the account of {username}"},
    {"account_deleted", NULL, "{who} deleted their account"},
    {"data_exported", NULL, "{who} downloaded their data"},
    {"user_unlocked", NULL, "{who} unlocked the account of {what}"},
    {0},
};

static const struct resource_kind resources[] = {
    {.prefix = "user",
     .noun = "user",
     .table = "users",
     .name_column = "username",
     .metadata_name = "username"},
    {0},
};

const struct audit_wording account_wording = {.phrases = phrases, .resources = resources};
