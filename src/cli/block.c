#include "base/text/units.h"
#include "cli/command.h"
#include "guard/blocks.h"

#include <stdio.h>

static const struct argument arguments[] = {
    {NULL,
     "ADDRESS",
     {.name = "address", .is_required = true, .help = "An IPv6 address stands for its /64."}},
    {"--for", "DURATION", {.name = "for", .help = "How long; a day by default."}},
    {0},
};

static const struct error *block(struct invocation *invocation)
{
    struct task *task = &invocation->task;
    struct address address;
    int64_t duration = DAY;
    TRY(invocation_address(invocation, "address", &address));
    TRY(invocation_duration(invocation, "for", SECOND, MAX_BLOCK_DURATION, &duration));
    TRY(blocks_add(task, &address, duration, "blocked by command"));
    invocation_await_servers();
    fprintf(stderr, "%s is blocked for %s.\n", address_network_text(&address).string,
            duration_describe(task->arena, duration));
    return NULL;
}

const struct command block_command = {
    .name = "block",
    .summary = "Refuse an address for a time",
    .arguments = arguments,
    .needs_storage = true,
    .run = block,
};
