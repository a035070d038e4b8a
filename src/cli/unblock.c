#include "cli/command.h"
#include "features/accounts/accounts.h"
#include "guard/blocks.h"

#include <stdio.h>

static const struct argument arguments[] = {
    {NULL,
     "NAME_OR_ADDRESS",
     {.name = "subject", .is_required = true, .help = "A user's name or email, or an IP address."}},
    {0},
};

static const struct error *unblock_user(struct task *task, const char *name, bool *was_blocked)
{
    const struct row *user = NULL;
    TRY(accounts_find(task, name, &user));
    return accounts_unlock(task, user, was_blocked);
}

static const struct error *unblock(struct invocation *invocation)
{
    struct task *task = &invocation->task;
    const char *subject = json_get_text(invocation->values, "subject");
    struct address address = {0};
    bool was_blocked = false;
    bool is_address = invocation_address(invocation, "subject", &address) == NULL;
    if (is_address) {
        TRY(blocks_lift(task, &address, &was_blocked));
    } else {
        TRY(unblock_user(task, subject, &was_blocked));
    }
    invocation_await_servers();
    struct address_text subscriber = address_network_text(&address);
    fprintf(stderr, "%s %s.\n", is_address ? subscriber.string : subject,
            was_blocked ? "is no longer blocked" : "was not blocked");
    return NULL;
}

const struct command unblock_command = {
    .name = "unblock",
    .summary = "Lift a lockout, a cooldown or a block",
    .arguments = arguments,
    .needs_storage = true,
    .run = unblock,
};
