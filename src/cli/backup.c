/* The commands `backup`, `restore` and `check`. */
#include "backup/backup.h"

#include "app/app.h"
#include "app/data_folder.h"
#include "app/features.h"
#include "audit/audit.h"
#include "base/log.h"
#include "base/text/units.h"
#include "cli/command.h"
#include "core/deletions.h"
#include "db/database.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#define FILE_FIELD                                                             \
    {                                                                          \
        .name = "file", .is_required = true, .help = "The backup, a tar file." \
    }

static const struct argument backup_arguments[] = {
    {NULL, "FILE", FILE_FIELD},
    {"--without-mirror",
     NULL,
     {.name = "without_mirror",
      .type = FIELD_BOOLEAN,
      .help = "Leave out what the mirror of pub.dev can fetch again."}},
    {0},
};

static const struct argument restore_arguments[] = {{NULL, "FILE", FILE_FIELD}, {0}};

/* Opens an installation only if it exists. Other commands create a missing one, but here that would
 * only hide a wrong path or a lost database. */
static const struct error *open_existing(struct invocation *invocation)
{
    const struct settings *settings = invocation->settings;
    struct arena *arena = invocation->task.arena;
    const char *path = app_database_path(arena, settings);
    if (settings->database == NULL) {
        TRY(data_folder_require_sqlite(arena, settings, path));
    }
    if (settings->database == NULL && access(path, F_OK) != 0) {
        return error_new(arena, ERROR_NOT_FOUND, "no_installation",
                         "%s holds no installation; name the folder with --data", settings->data);
    }
    struct db db = {.arena = arena, .may_wait = true};
    bool is_set_up = false;
    if (settings->database == NULL) {
        TRY(database_open_sqlite(arena, path, &db.database));
    } else {
        TRY(database_open_postgres(arena, settings, &db.database));
    }
    TRY(database_is_set_up(&db, &is_set_up));
    if (!is_set_up) {
        return error_new(arena, ERROR_NOT_FOUND, "no_installation",
                         "the database is empty, and holds no installation");
    }
    return invocation_open(invocation);
}

/* Prints the inventory. If there is damage, returns an error with the message `outcome`. */
static const struct error *report(struct arena *arena, const struct inventory *inventory,
                                  const char *verb, const char *outcome)
{
    for (size_t index = 0; index < inventory->faults.count; index++) {
        printf("damage: %s\n", inventory->faults.items[index]);
    }
    fprintf(stderr, "%s the records and %" PRId64 " file%s (%s).\n", verb, inventory->files,
            inventory->files == 1 ? "" : "s", size_describe(arena, inventory->size));
    return inventory->faults.count == 0
               ? NULL
               : error_new(arena, ERROR_CONFLICT, "damage", "%s; faults: %zu", outcome,
                           inventory->faults.count);
}

static void warn_of_key(const char *name, const struct digest *setting)
{
    if (setting != NULL) {
        fprintf(stderr, "%s is a setting, and is not in the backup. Keep it: restoring needs it.\n",
                name);
    }
}

/* A backup is valid even if the site cannot be written to, as when its disk is full, so such a
 * failure is only a warning. */
static void warn_of_failure(const char *consequence, const struct error *error)
{
    if (error != NULL) {
        log_warning("%s: %s", consequence, error_explain(error));
    }
}

static const struct error *back_up(struct invocation *invocation)
{
    struct task *task = &invocation->task;
    struct inventory inventory = {0};
    TRY(open_existing(invocation));
    struct strings omitted_tables = {0};
    if (json_get_boolean(invocation->values, "without_mirror")) {
        omitted_tables = app_refetchable_tables(task->arena);
    }
    const struct error *error =
        backup_write(task, json_get_text(invocation->values, "file"), omitted_tables, &inventory);
    warn_of_failure("postponed deletions are left to the server", deletions_resume(task));
    TRY(error);
    warn_of_failure("the backup is not in the audit log",
                    audit_record_action(task, "backup_made", NULL, NULL));
    warn_of_key("app_key", task->settings->app_key);
    warn_of_key("encryption_key", task->settings->encryption_key);
    return report(task->arena, &inventory, "Saved",
                  "the backup is made, but the site that it was made of is damaged");
}

static const struct error *restore(struct invocation *invocation)
{
    struct arena *arena = invocation->task.arena;
    struct inventory inventory = {0};
    TRY(backup_restore(arena, invocation->settings, json_get_text(invocation->values, "file"),
                       &inventory));
    return report(arena, &inventory, "Restored",
                  "the site is restored, but for files that were damaged when it was saved");
}

static const struct error *check(struct invocation *invocation)
{
    struct task *task = &invocation->task;
    struct inventory inventory = {0};
    TRY(open_existing(invocation));
    TRY(backup_check(task, &inventory));
    for (size_t index = 0; index < inventory.orphans.count; index++) {
        struct text key = text_of(inventory.orphans.items[index]);
        printf("orphan: %s\n",
               text_has_control(key) ? "(a name with control characters)" : key.bytes);
    }
    return report(task->arena, &inventory, "Checked", "the installation is damaged");
}

const struct command backup_command = {
    .name = "backup",
    .summary = "Save the records, files and keys to a new file, also while serving",
    .arguments = backup_arguments,
    .run = back_up,
};

const struct command restore_command = {
    .name = "restore",
    .summary = "Fill an empty installation from a backup",
    .arguments = restore_arguments,
    .run = restore,
};

const struct command check_command = {
    .name = "check",
    .summary = "Verify the database and every stored file, and list orphans",
    .run = check,
};
