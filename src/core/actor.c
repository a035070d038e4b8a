#include "core/actor.h"

#include "base/crypto.h"
#include "base/text/unicode.h"

enum {
    MAX_USER_AGENT_LENGTH = 256
};

const char *actor_agent(struct arena *arena, const struct actor *actor)
{
    return unicode_repair(arena, text_of(actor->user_agent), MAX_USER_AGENT_LENGTH);
}

const char *actor_fingerprint(struct arena *arena, const struct actor *actor, bool with_address)
{
    struct address_text subscriber = address_network_text(&actor->address);
    const char *input = arena_format(arena, "%s\n%s", with_address ? subscriber.string : "",
                                     actor_agent(arena, actor));
    return crypto_sha256_hex(arena, text_of(input));
}
