#include "features/packages/mirror/wording.h"

#include <stddef.h>

static const struct event_phrase phrases[] = {
    {"mirror_download", "outcome=failed",
     "{who} got only a part of {what} {version} from the mirror"},
    {"mirror_download", NULL, "{who} downloaded {what|a package} {version} from the mirror"},
    {0},
};

static const struct resource_kind resources[] = {{.prefix = "mirror"}, {0}};

const struct audit_wording mirror_wording = {.phrases = phrases, .resources = resources};
