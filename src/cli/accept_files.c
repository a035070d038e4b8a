#include "app/app.h"
#include "audit/audit.h"
#include "base/clock.h"
#include "cli/command.h"

#include <stdio.h>

static const struct error *accept_files(struct invocation *invocation)
{
    struct task *task = &invocation->task;
    struct services *services = NULL;
    TRY(app_open_accepting_files(task->arena, invocation->settings, &services));
    *task = task_new(services, task->arena, clock_now(), task->endpoint);
    TRY(audit_record_action(task, "files_accepted", NULL, NULL));
    fputs("The stored files are accepted as they are. `postern check` lists those that are "
          "missing.\n",
          stderr);
    return NULL;
}

const struct command accept_files_command = {
    .name = "accept-files",
    .summary = "Go on with files/ as it is, after stored files were lost",
    .run = accept_files,
};
