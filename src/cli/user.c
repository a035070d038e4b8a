#include "cli/columns.h"
#include "cli/command.h"
#include "cli/password.h"
#include "features/accounts/accounts.h"

#include <stdio.h>
#include <unistd.h>

#define NAME_ARGUMENT                                                                \
    {                                                                                \
        NULL, "NAME",                                                                \
        {                                                                            \
            .name = "username", .is_required = true, .maximum = MAX_USERNAME_LENGTH, \
            .help = "The user's name."                                               \
        }                                                                            \
    }
#define STDIN_ARGUMENT                                                             \
    {                                                                              \
        "--password-stdin", NULL,                                                  \
        {                                                                          \
            .name = "from_stdin", .type = FIELD_BOOLEAN,                           \
            .help = "Read the password from standard input; else it is asked for." \
        }                                                                          \
    }

static const struct argument add_arguments[] = {
    NAME_ARGUMENT,
    {"--email",
     "EMAIL",
     {.name = "email", .type = FIELD_EMAIL, .is_required = true, .help = "Works as a name too."}},
    {"--role",
     "ROLE",
     {.name = "role",
      .type = FIELD_CHOICE,
      .choices = ROLE_CHOICES,
      .help = "member (the default), manager or admin."}},
    STDIN_ARGUMENT,
    {0},
};
static const struct argument name_arguments[] = {NAME_ARGUMENT, {0}};
static const struct argument passwd_arguments[] = {NAME_ARGUMENT, STDIN_ARGUMENT, {0}};

static const struct argument delete_arguments[] = {
    NAME_ARGUMENT,
    {"--yes",
     NULL,
     {.name = "is_confirmed",
      .type = FIELD_BOOLEAN,
      .help = "Delete it. Without this, only say what would go and what would stay."}},
    {0},
};

static const struct error *read_password(const struct invocation *invocation, const char **password)
{
    struct arena *arena = invocation->task.arena;
    if (isatty(STDIN_FILENO) != 1 && !json_get_boolean(invocation->values, "from_stdin")) {
        return error_in_field(arena, "from_stdin",
                              "is needed where there is no terminal to ask on");
    }
    return password_read(arena, password);
}

static const struct error *add(struct invocation *invocation)
{
    struct new_account account = {
        .username = json_get_text(invocation->values, "username"),
        .email = json_get_text(invocation->values, "email"),
        .role = role_from_name(json_get_text(invocation->values, "role")),
    };
    const struct row *user = NULL;
    TRY(read_password(invocation, &account.password));
    TRY(invocation_open(invocation));
    TRY(accounts_create(&invocation->task, &account, &user));
    fprintf(stderr, "%s can now sign in, as %s.\n", account.username, role_name(account.role));
    return NULL;
}

static const struct error *set_password(struct invocation *invocation)
{
    const struct row *user = NULL;
    const char *password = NULL;
    TRY(accounts_find(&invocation->task, json_get_text(invocation->values, "username"), &user));
    TRY(read_password(invocation, &password));
    const struct error *error = accounts_reset_password(&invocation->task, user, password);
    const char *problem =
        error == NULL ? NULL
                      : json_get_text(json_object_get(error->details, "fields"), "new_password");
    if (problem != NULL) {
        return error_in_field(invocation->task.arena, "password", "%s", problem);
    }
    TRY(error);
    invocation_await_servers();
    fputs("The password is set, and the user's sessions have ended.\n", stderr);
    return NULL;
}

static void print_sentences(const char *heading, struct strings sentences)
{
    for (size_t index = 0; index < sentences.count; index++) {
        printf("%s: %s\n", heading, sentences.items[index]);
    }
}

static const struct error *delete_member(struct invocation *invocation)
{
    struct task *task = &invocation->task;
    const struct row *user = NULL;
    TRY(accounts_find(task, json_get_text(invocation->values, "username"), &user));
    if (!json_get_boolean(invocation->values, "is_confirmed")) {
        struct deletion_preview preview;
        TRY(accounts_preview_deletion(task, user, &preview));
        print_sentences("Goes", preview.removed);
        print_sentences("Stays", preview.kept);
        print_sentences("First", preview.obstacles);
        return error_in_field(task->arena, "is_confirmed",
                              "is needed, since this cannot be undone");
    }
    TRY(accounts_delete(task, user));
    invocation_await_servers();
    fprintf(stderr, "The account %s is deleted.\n", row_text(user, "username"));
    return NULL;
}

static const struct error *reset_otp(struct invocation *invocation)
{
    const struct row *user = NULL;
    TRY(accounts_find(&invocation->task, json_get_text(invocation->values, "username"), &user));
    TRY(accounts_reset_totp(&invocation->task, user));
    invocation_await_servers();
    fputs("The second factor is removed, and the user's sessions have ended.\n", stderr);
    return NULL;
}

static const struct error *list(struct invocation *invocation)
{
    struct task *task = &invocation->task;
    const struct row *user = NULL;
    int64_t total = 0;
    TRY(accounts_list(task, &(struct user_filter){.paging.per_page = INT32_MAX}, &user, &total));
    if (total == 0) {
        fputs("There are no users yet; `postern user add` makes one.\n", stderr);
        return NULL;
    }
    struct columns table = columns_new(task->arena, "NAME, EMAIL, ROLE, STATE, LAST LOGIN");
    for (; user != NULL; user = user->next) {
        const char *state = row_integer(user, "locked_until") > task->now ? "locked" : "active";
        columns_add(&table, row_text(user, "username"));
        columns_add(&table, row_text(user, "email"));
        columns_add(&table, row_text(user, "role"));
        columns_add(&table, row_integer(user, "is_disabled") ? "disabled" : state);
        columns_add_time(&table, row_integer(user, "last_login_at"));
    }
    columns_print(&table);
    return NULL;
}

const struct command user_add_command = {
    .name = "user add",
    .summary = "Make an account",
    .arguments = add_arguments,
    .run = add,
};

const struct command user_delete_command = {
    .name = "user delete",
    .summary = "Delete a member's account",
    .arguments = delete_arguments,
    .needs_storage = true,
    .run = delete_member,
};

const struct command user_list_command = {
    .name = "user list",
    .summary = "List the accounts",
    .needs_storage = true,
    .run = list,
};

const struct command user_passwd_command = {
    .name = "user passwd",
    .summary = "Set a user's password, and end their sessions",
    .arguments = passwd_arguments,
    .needs_storage = true,
    .run = set_password,
};

const struct command user_reset_otp_command = {
    .name = "user reset-otp",
    .summary = "Remove a user's second factor, and end their sessions",
    .arguments = name_arguments,
    .needs_storage = true,
    .run = reset_otp,
};
