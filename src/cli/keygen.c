#include "cli/command.h"
#include "core/keyring.h"

#include <stdio.h>

static const struct error *generate(struct invocation *invocation)
{
    puts(keyring_generate(invocation->task.arena));
    return NULL;
}

const struct command keygen_command = {
    .name = "keygen",
    .summary = "Print a new key for app_key or encryption_key",
    .ignores_settings = true,
    .run = generate,
};
