#include "features/packages/wording.h"

#include <stddef.h>

static const struct event_phrase phrases[] = {
    {"package_denied", NULL, "{who} was denied access to {what|the packages}"},
    {"package_download", "outcome=failed", "{who} got only a part of {what} {version}"},
    {"package_download", NULL, "{who} downloaded {what|a package} {version}"},
    {"package_publish", "outcome=success", "{who} published {what} {version}"},
    {"package_publish", NULL, "{who} failed to publish {what|a package} {version}"},
    {"package_read", NULL, "{who} looked at {what}"},
    {"token_created", NULL, "{who} made {what}"},
    {"token_revoked", NULL, "{who} revoked {what}"},
    {"grant_changed", "permission", "{who} gave {subject|everyone} {permission} access to {what}"},
    {"grant_changed", NULL, "{who} withdrew the access of {subject|everyone} to {what}"},
    {"member_changed", "role", "{who} gave {username} the role {role} in {what}"},
    {"member_changed", NULL, "{who} removed {username} from {what}"},
    {"oauth_client_created", NULL, "{who} added {what}"},
    {"oauth_client_revoked", NULL, "{who} revoked {what}"},
    {"org_created", NULL, "{who} founded {what}"},
    {"org_deleted", NULL, "{who} deleted {what}"},
    {"package_changed", NULL, "{who} changed the settings of {what}"},
    {"package_deleted", NULL, "{who} deleted {what}"},
    {"team_changed", NULL, "{who} changed the team {team} of {what}"},
    {"tier_changed", NULL, "{who} put {what} on the tier {tier}"},
    {"version_restored", NULL, "{who} restored {what} {version}"},
    {"version_retracted", NULL, "{who} retracted {what} {version}"},
    {0},
};

static const struct resource_kind resources[] = {
    {.prefix = "oauth_client",
     .noun = "OAuth client",
     .introduction = "the OAuth client ",
     .table = "oauth_clients",
     .name_column = "name",
     .text_key_column = "client_id",
     .metadata_name = "name"},
    {.prefix = "org",
     .noun = "organisation",
     .introduction = "the organisation ",
     .table = "organizations",
     .name_column = "name",
     .metadata_name = "name"},
    {.prefix = "package"},
    {.prefix = "token",
     .noun = "token",
     .introduction = "the token ",
     .table = "package_tokens",
     .name_column = "name",
     .metadata_name = "name"},
    {0},
};

const struct audit_wording package_wording = {.phrases = phrases, .resources = resources};
