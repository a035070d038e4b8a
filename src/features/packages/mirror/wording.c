#include "features/packages/mirror/wording.h"

#include <stddef.h>

static const struct event_phrase phrases[] = {
    {"mirror_download", "outcome=failed",
     "{who} got only a part of {what} {version} from the mirror"},
    {"mirror_download", NULL, "{who} downloaded {what|a package} {version} from the mirror"},
    {"mirror_emptied", NULL, "{who} emptied the mirror"},
    {"mirror_version_blocked", NULL, "{who} blocked {what|a package} {version} in the mirror"},
    {"mirror_version_dropped", NULL, "{who} dropped {what|a package} {version} from the mirror"},
    {"mirror_version_unblocked", NULL, "{who} unblocked {what|a package} {version} in the mirror"},
    {0},
};

static const struct resource_kind resources[] = {{.prefix = "mirror"}, {0}};

const struct audit_wording mirror_wording = {.phrases = phrases, .resources = resources};
