#include "app/app.h"
#include "audit/audit.h"
#include "base/files.h"
#include "base/text/unicode.h"
#include "cli/command.h"
#include "core/keyring.h"
#include "core/vault.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

static const struct argument arguments[] = {
    {"--new-key-stdin",
     NULL,
     {.name = "from_stdin",
      .type = FIELD_BOOLEAN,
      .help = "Read the new key from standard input. Needed if encryption_key is a setting."}},
    {0},
};

static const struct error *choose_key(const struct invocation *invocation, const char **encoded,
                                      struct digest *key)
{
    struct arena *arena = invocation->task.arena;
    *encoded = keyring_generate(arena);
    if (json_get_boolean(invocation->values, "from_stdin")) {
        char *bytes = arena_allocate(arena, KIB + 1);
        int64_t length = file_read_fully(STDIN_FILENO, bytes, KIB);
        struct text typed = {bytes, (size_t)MAXIMUM(length, 0)};
        struct text text = TEXT("");
        *encoded =
            text_copy(arena, unicode_decode_file(arena, typed, &text) ? text_trim(text) : TEXT(""));
    } else if (invocation->settings->encryption_key != NULL) {
        return error_in_field(
            arena, "from_stdin",
            "is needed, since encryption_key is a setting; `postern keygen` makes a key");
    }
    return keyring_parse(arena, text_of(*encoded), key)
               ? NULL
               : error_in_field(arena, "from_stdin",
                                "needs 32 bytes in base64, as `postern keygen` prints them");
}

static const struct error *change_key(struct task *task, const struct digest *key,
                                      struct rekey_counts *done)
{
    TRY(vault_rekey(task, key, done));
    return audit_record_action(task, "rekey", NULL, NULL);
}

static const struct error *rekey(struct invocation *invocation)
{
    struct task *task = &invocation->task;
    const struct settings *settings = invocation->settings;
    bool is_in_folder = settings->encryption_key == NULL;
    const char *encoded = NULL;
    struct digest key;
    struct rekey_counts done = {0};
    TRY(choose_key(invocation, &encoded, &key));
    TRY(invocation_open(invocation));
    TRY(app_claim_folder(task->arena, settings, true));
    if (is_in_folder) {
        TRY(keyring_stage(task->arena, settings, encoded));
    }
    TRY(IN_TRANSACTION(&task->db, change_key(task, &key, &done)));
    if (is_in_folder) {
        TRY(keyring_load(&task->db, settings, ARENA_NEW(task->arena, struct keyring)));
    }
    fprintf(stderr,
            "Values under the new key: %" PRId64 ", of which %" PRId64 " were in the clear.\n%s\n",
            done.values, done.were_clear,
            is_in_folder ? "The key is in the data folder."
                         : "Now set encryption_key to the new key, on every node.");
    return NULL;
}

const struct command rekey_command = {
    .name = "rekey",
    .summary = "Encrypt the stored credentials under a new encryption_key",
    .arguments = arguments,
    .run = rekey,
};
