#include "features/accounts/accounts.h"

#include "features/accounts/data/data.h"
#include "features/accounts/email/email.h"
#include "features/accounts/email/queries.h"
#include "features/accounts/invitations/rules.h"
#include "features/accounts/proof/proof.h"
#include "features/accounts/reset_mail.h"
#include "features/accounts/route_parts.h"
#include "features/accounts/totp/notices.h"
#include "features/accounts/totp/totp.h"
#include "features/accounts/wording.h"

static const struct route *const routes[] = {auth_routes,
                                             email_routes,
                                             invitation_admin_routes,
                                             invitation_guest_routes,
                                             profile_routes,
                                             proof_routes,
                                             reset_routes,
                                             session_routes,
                                             totp_routes,
                                             user_routes,
                                             account_data_routes,
                                             NULL};

static const struct mail_kind *const mail_kinds[] = {
    &reset_mail, &goodbye_mail, &email_confirmation_mail, &email_changed_mail, &invitation_mail,
    &totp_mail,  NULL};

static const struct job jobs[] = {
    {.name = "prune reset links", .interval = HOUR, .run = accounts_prune},
    {.name = "erase deleted accounts",
     .interval = MINUTE,
     .run = deletion_finish_all,
     .ignores_clock = true},
    {.name = "prune address changes", .interval = HOUR, .run = email_query_prune},
    {.name = "prune invitations", .interval = HOUR, .run = invitation_query_prune},
    {.name = "prune enrolments", .interval = HOUR, .run = totp_prune},
    {0},
};

static const struct menu_entry menu[] = {
    {MENU_ACCESS, 20, "Users", "/admin/users", NULL},
    {MENU_ACCESS, 25, "Invitations", "/admin/invitations", NULL},
    {MENU_ACCOUNT, 20, "Account", "/settings", "/settings/delete /settings/email " TOTP_PAGE},
    {MENU_ACCOUNT, 30, "Sessions", "/settings/sessions", NULL},
    {0},
};

const struct feature accounts_feature = {
    .routes = routes,
    .wording = &account_wording,
    .jobs = jobs,
    .user_data = &account_user_data,
    .settings = &account_setting_group,
    .menu = menu,
    .mail_kinds = mail_kinds,
    .event_types = "account_lockout, auth_success, email_change_requested, email_changed, "
                   "identity_confirmed, invitation_accepted, password_changed, "
                   "password_reset_requested, recovery_code_used, recovery_codes_renewed, "
                   "totp_disabled, totp_enabled, user_registered, account_deleted, data_exported",
};
