#include "features/assets/wording.h"

#include <stddef.h>

static const struct event_phrase phrases[] = {
    {"code_attempt", "outcome=success", "{who} entered their code for {what} again"},
    {"code_attempt", NULL, "{who} was refused a code for {what|a product}"},
    {"code_success", NULL, "{who} redeemed a code for {what}"},
    {"stream_request", "outcome=success", "{who} played {file|a file} of {what}"},
    {"stream_request", NULL, "{who} was refused a stream of {what|a product}"},
    {"asset_changed", NULL, "{who} changed {what}"},
    {"asset_created", NULL, "{who} added {what}"},
    {"asset_deleted", NULL, "{who} deleted {what}"},
    {"asset_file_changed", NULL, "{who} changed a file of {what}"},
    {"asset_file_deleted", NULL, "{who} deleted a file of {what}"},
    {"asset_files_added", NULL, "{who} added to the files of {what}"},
    {"asset_files_ordered", NULL, "{who} reordered the files of {what}"},
    {"batch_revoked", NULL, "{who} revoked a batch of codes for {what}"},
    {"code_mailed", NULL, "{who} mailed a code for {what}"},
    {"code_reset", NULL, "{who} reset a code for {what}"},
    {"code_revoked", NULL, "{who} revoked a code for {what}"},
    {"codes_created", NULL, "{who} made codes for {what}"},
    {0},
};

static const struct resource_kind resources[] = {
    {.prefix = "asset",
     .noun = "asset",
     .table = "assets",
     .name_column = "title",
     .metadata_name = "title"},
    {0},
};

const struct audit_wording asset_wording = {.phrases = phrases, .resources = resources};
