#include "features/packages/mirror/settings.h"

#define SETTING(member, kind) SETTING_OF(struct mirror_settings, member, kind)

static const struct setting rows[] = {
    {SETTING(pub_upstream, URL), .default_description = "no mirror",
     .help = "The pub repository to mirror under /mirror, such as https://pub.dev."},
    {SETTING(mirror_access, CHOICE), .default_value = "token", .choices = "token, anyone",
     .help = "Who may use the mirror: token, for a package token with read:packages, or anyone."},
    {SETTING(mirror_block, PATTERNS),
     .help = "Packages that the mirror refuses: names, and prefixes such as `acme_*`."},
    {SETTING(mirror_allow, PATTERNS), .default_description = "all",
     .help = "The only packages that the mirror serves, written as in mirror_block, which wins."},
    {SETTING(mirror_size, SIZE), .default_value = "10GiB", .minimum = KIB, .maximum = TIB,
     .help = "The most space that the mirror may take. The least recently used go first."},
    {SETTING(mirror_timeout, DURATION), .default_value = "15s", .minimum = SECOND,
     .maximum = MINUTE,
     .help = "How long a request waits for the upstream, and how long the upstream may be silent."},
    {SETTING(mirror_anonymous_fetches, INTEGER), .default_value = "1200",
     .maximum = SETTING_MAX_COUNT,
     .help = "Fetches a minute from the upstream for all callers without a token together; "
             "0 gives them only what is cached."},
    {0},
};

const struct setting_group mirror_setting_group = {rows, sizeof(struct mirror_settings)};
