#include "cli/command.h"
#include "features/links/links.h"

#include <stdio.h>

static const struct argument arguments[] = {
    {NULL, "URL", {.name = "url", .is_required = true, .help = "A temporary or permanent URL."}},
    {0},
};

static const struct error *revoke_link(struct invocation *invocation)
{
    TRY(links_revoke_url(&invocation->task, json_get_text(invocation->values, "url")));
    invocation_await_servers();
    fputs("The link is revoked.\n", stderr);
    return NULL;
}

const struct command revoke_command = {
    .name = "revoke",
    .summary = "Revoke a link for good",
    .arguments = arguments,
    .needs_storage = true,
    .run = revoke_link,
};
