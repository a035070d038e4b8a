#include "cli/cli.h"

#include "app/features.h"
#include "base/text/units.h"
#include "base/version.h"
#include "cli/help.h"

#include <stdio.h>

enum {
    EXIT_FAILED = 1,
    EXIT_USAGE = 2
};

static const struct command *const commands[] = {
    &serve_command,     &put_command,          &revoke_command,      &key_add_command,
    &key_list_command,  &key_rotate_command,   &key_revoke_command,  &user_add_command,
    &user_list_command, &user_passwd_command,  &user_delete_command, &user_reset_otp_command,
    &block_command,     &unblock_command,      &backup_command,      &restore_command,
    &check_command,     &accept_files_command, &move_command,        &rekey_command,
    &config_command,    &doctor_command,       &keygen_command,      NULL,
};

/* The parsed command line. Settings may appear anywhere in it. */
struct call {
    struct arena *arena;
    char *const *rest;
    const char *name; /* the words of the command so far */
    const struct command *command;
    struct setting_flag *flags;
    struct settings_input settings;
    json_t *input;
    size_t operand_count;
    bool wants_help;
    bool wants_version;
};

#define USAGE_ERROR(call, ...) error_new((call)->arena, ERROR_INVALID, "wrong_call", __VA_ARGS__)

static const struct field *fields_of(struct arena *arena, const struct command *command)
{
    size_t count = 0;
    while (command->arguments != NULL && command->arguments[count].field.name != NULL) {
        count++;
    }
    struct field *fields = ARENA_ARRAY(arena, struct field, count + 1);
    for (size_t index = 0; index < count; index++) {
        fields[index] = command->arguments[index].field;
    }
    return fields;
}

static void collect(struct call *call, const struct argument *argument, const char *value)
{
    const struct field only[] = {argument->field, {0}};
    fields_collect(only, call->input, text_of(argument->field.name), text_of(value));
}

/* The argument with this flag, or for an empty flag the next operand. */
static const struct argument *find_argument(const struct call *call, struct text flag)
{
    size_t operands = 0;
    const struct argument *argument = call->command == NULL ? NULL : call->command->arguments;
    for (; argument != NULL && argument->field.name != NULL; argument++) {
        if (text_is(flag, argument->flag) &&
            (flag.length > 0 || operands++ == call->operand_count)) {
            return argument;
        }
    }
    return NULL;
}

static const struct error *take_word(struct call *call, const char *word)
{
    if (call->command != NULL) {
        const struct argument *operand = find_argument(call, TEXT(""));
        if (operand == NULL) {
            return USAGE_ERROR(call, "%s takes no argument %s", call->name, word);
        }
        call->operand_count++;
        collect(call, operand, word);
        return NULL;
    }
    if (call->name == NULL && string_equals(word, "help")) {
        call->wants_help = true;
        return NULL;
    }
    call->name = call->name == NULL ? word : arena_format(call->arena, "%s %s", call->name, word);
    for (const struct command *const *command = commands; *command != NULL; command++) {
        if (command_is_in_group(*command, call->name)) {
            call->command = string_equals((*command)->name, call->name) ? *command : NULL;
            return NULL;
        }
    }
    const struct error *error = USAGE_ERROR(call, "there is no command %s", call->name);
    call->name = NULL;
    return error;
}

/* The value of a boolean setting is optional, so the next word is consumed only if it is a
 * boolean. */
static const char *take_value(struct call *call, bool is_boolean)
{
    bool boolean = false;
    if (is_boolean && !boolean_parse(text_of(*call->rest), &boolean)) {
        return "true";
    }
    return *call->rest == NULL || text_starts_with(text_of(*call->rest), "--") ? NULL
                                                                               : *call->rest++;
}

static const struct error *take_flag(struct call *call, const char *word)
{
    struct text after = text_of(word);
    bool has_value = text_has(after, '=');
    struct text flag = text_cut(&after, '=');
    struct text name = text_skip(flag, 2);
    const struct argument *argument = find_argument(call, flag);
    const struct setting *setting =
        argument == NULL ? setting_find(call->settings.table, name) : NULL;
    if (argument == NULL && setting == NULL && !text_is(name, "config")) {
        return USAGE_ERROR(call, "there is no option or setting %.*s%s", TEXT_FORMAT(flag),
                           setting_suggestion(call->arena, call->settings.table, name));
    }
    const char *value = after.bytes;
    if (!has_value) {
        bool is_switch = argument != NULL && argument->placeholder == NULL;
        bool is_boolean = setting != NULL && setting->type == SETTING_BOOLEAN;
        value = is_switch ? "true" : take_value(call, is_boolean);
    }
    if (value == NULL) {
        return USAGE_ERROR(call, "%s needs a value", word);
    }
    if (argument != NULL) {
        collect(call, argument, value);
    } else if (setting != NULL) {
        call->flags[call->settings.flag_count++] = (struct setting_flag){setting, value};
    } else {
        call->settings.file = value;
    }
    return NULL;
}

static const struct error *parse_words(struct call *call)
{
    size_t count = 0;
    while (call->rest[count] != NULL) {
        count++;
    }
    call->flags = ARENA_ARRAY(call->arena, struct setting_flag, count);
    call->settings.flags = call->flags;
    bool has_flags = true;
    while (*call->rest != NULL) {
        const char *word = *call->rest++;
        if (!has_flags || word[0] != '-' || word[1] == '\0') {
            TRY(take_word(call, word));
        } else if (string_equals(word, "--")) {
            has_flags = false;
        } else if (string_equals(word, "--help") || string_equals(word, "-h")) {
            call->wants_help = true;
        } else if (string_equals(word, "--version")) {
            call->wants_version = true;
        } else {
            TRY(take_flag(call, word));
        }
    }
    return NULL;
}

static const struct error *run(struct call *call)
{
    TRY(parse_words(call));
    if (call->wants_version) {
        puts("postern " POSTERN_VERSION);
        return NULL;
    }
    if (call->command == NULL) {
        help_list_commands(call->wants_help ? stdout : stderr, commands, call->name);
        return call->wants_help ? NULL : USAGE_ERROR(call, "name one of these commands");
    }
    if (call->wants_help) {
        help_describe(call->arena, call->command,
                      call->command == &serve_command ? call->settings.table : NULL);
        return NULL;
    }
    struct invocation *invocation = ARENA_NEW(call->arena, struct invocation);
    invocation->settings = ARENA_NEW(call->arena, struct settings);
    invocation->task.arena = call->arena;
    invocation->task.endpoint = arena_format(call->arena, "postern %s", call->name);
    TRY(fields_check(call->arena, fields_of(call->arena, call->command), call->input,
                     &invocation->values));
    if (!call->command->ignores_settings) {
        TRY(settings_load(call->arena, &call->settings, invocation->settings));
    }
    if (call->command->needs_storage) {
        TRY(invocation_open(invocation));
    }
    TRY(call->command->run(invocation));
    return fflush(stdout) == 0 ? NULL : error_from_errno(call->arena, "cannot write the output");
}

/* A field error names the flag that the user typed, and not the field behind it. */
static void print_error(const struct call *call, const struct error *error)
{
    json_t *reasons = json_object_get(error->details, "fields");
    if (reasons == NULL || call->command == NULL) {
        fprintf(stderr, "postern: %s\n", error_explain(error));
        return;
    }
    const char *name = NULL;
    json_t *reason = NULL;
    json_object_foreach (reasons, name, reason) {
        fprintf(stderr, "postern: %s %s\n", help_argument_name(call->command, name),
                json_string_value(reason));
    }
}

int cli_run(char *const *words, char *const *environment)
{
    struct call call = {.arena = arena_new(), .rest = words, .settings.environment = environment};
    call.settings.table = app_settings_table(call.arena);
    call.input = json_build(call.arena, "{}");
    const struct error *error = run(&call);
    int status = 0;
    if (error != NULL) {
        print_error(&call, error);
        status = error->kind == ERROR_INVALID || error->is_suspicious ? EXIT_USAGE : EXIT_FAILED;
    }
    if (status == EXIT_USAGE) {
        fprintf(stderr, "See `postern %s%s--help`.\n", text_of(call.name).bytes,
                call.name == NULL ? "" : " ");
    }
    arena_free(call.arena);
    return status;
}
