#include "auth/clients.h"
#include "base/clock.h"
#include "base/text/units.h"
#include "cli/columns.h"
#include "cli/command.h"

#include <stdio.h>

#define NAME_ARGUMENT                                                               \
    {                                                                               \
        NULL, "NAME",                                                               \
        {                                                                           \
            .name = "name", .is_required = true, .help = "The calling application." \
        }                                                                           \
    }
#define DAYS_ARGUMENT                                                              \
    {                                                                              \
        "--days", "N",                                                             \
        {                                                                          \
            .name = "days", .type = FIELD_INTEGER, .maximum = CLIENT_KEY_MAX_DAYS, \
            .help = "Days until the key expires; 0 for never."                     \
        }                                                                          \
    }

static const struct argument add_arguments[] = {
    NAME_ARGUMENT,
    DAYS_ARGUMENT,
    {"--scope",
     "SCOPE",
     {.name = "scopes", .type = FIELD_LIST, .help = "links (the default), codes or api."}},
    {"--prefix",
     "PREFIX",
     {.name = "prefix",
      .type = FIELD_PATH,
      .help = "Let it link to objects already stored under this folder."}},
    {0},
};
static const struct argument rotate_arguments[] = {NAME_ARGUMENT, DAYS_ARGUMENT, {0}};
static const struct argument revoke_arguments[] = {NAME_ARGUMENT, {0}};

static void show_key(const struct task *task, const char *name, const struct issued_key *issued)
{
    puts(issued->key);
    fflush(stdout);
    fputs("Keep this key: it is not shown again. Send it as X-API-Key.\n", stderr);
    if (issued->expires_at == 0) {
        fputs("It never expires.\n", stderr);
        return;
    }
    fprintf(stderr, "It expires in %s, at %s; `postern key rotate %s` gives the next.\n",
            duration_describe(task->arena, issued->expires_at - task->now),
            time_to_rfc3339(issued->expires_at).string, name);
}

static const struct error *add(struct invocation *invocation)
{
    struct task *task = &invocation->task;
    struct key_options order = key_options_from(task->arena, invocation->values);
    struct issued_key issued;
    TRY(clients_add(task, &order, &issued));
    show_key(task, order.name, &issued);
    return NULL;
}

static const struct error *rotate(struct invocation *invocation)
{
    struct task *task = &invocation->task;
    const char *name = json_get_text(invocation->values, "name");
    struct issued_key issued;
    TRY(clients_rotate(task, name, key_options_from(task->arena, invocation->values).days,
                       &issued));
    show_key(task, name, &issued);
    fprintf(stderr, "The old key, if it still works, does so for %s at most.\n",
            duration_describe(task->arena, task->settings->api_key_overlap));
    return NULL;
}

static const struct error *revoke_keys(struct invocation *invocation)
{
    TRY(clients_revoke(&invocation->task, json_get_text(invocation->values, "name")));
    invocation_await_servers();
    fputs("The client's keys are revoked. Its links keep serving.\n", stderr);
    return NULL;
}

static const struct error *list(struct invocation *invocation)
{
    struct arena *arena = invocation->task.arena;
    const struct row *key = NULL;
    TRY(clients_list(&invocation->task, NULL, &key));
    if (key == NULL) {
        fputs("There are no keys yet; `postern key add NAME` makes one.\n", stderr);
        return NULL;
    }
    struct columns table =
        columns_new(arena, "NAME, KEY, STATE, SCOPES, PREFIX, EXPIRES, LAST USED");
    for (; key != NULL; key = key->next) {
        columns_add(&table, row_text(key, "name"));
        columns_add(&table, arena_format(arena, "%s...", row_text(key, "hint")));
        columns_add(&table, row_text(key, "state"));
        columns_add(&table, row_text(key, "scopes"));
        columns_add(&table, row_text(key, "prefix"));
        columns_add_time(&table, row_integer(key, "expires_at"));
        columns_add_time(&table, row_integer(key, "last_used_at"));
    }
    columns_print(&table);
    return NULL;
}

const struct command key_add_command = {
    .name = "key add",
    .summary = "Make a client and print its key",
    .arguments = add_arguments,
    .needs_storage = true,
    .run = add,
};

const struct command key_list_command = {
    .name = "key list",
    .summary = "List the clients and their keys",
    .needs_storage = true,
    .run = list,
};

const struct command key_rotate_command = {
    .name = "key rotate",
    .summary = "Print a new key for a client, which keeps its links",
    .arguments = rotate_arguments,
    .needs_storage = true,
    .run = rotate,
};

const struct command key_revoke_command = {
    .name = "key revoke",
    .summary = "End all keys of a client",
    .arguments = revoke_arguments,
    .needs_storage = true,
    .run = revoke_keys,
};
