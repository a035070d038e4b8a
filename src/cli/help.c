#include "cli/help.h"

bool command_is_in_group(const struct command *command, const char *group)
{
    struct text name = text_of(command->name);
    return group == NULL || text_is(name, group) || text_is(text_cut(&name, ' '), group);
}

void help_list_commands(FILE *output, const struct command *const *commands, const char *group)
{
    fputs("Postern keeps files behind a gate and hands them to those entitled.\n\n"
          "Usage: postern COMMAND [OPTIONS]\n\n",
          output);
    for (; *commands != NULL; commands++) {
        if (command_is_in_group(*commands, group)) {
            fprintf(output, "  %-12s %s\n", (*commands)->name, (*commands)->summary);
        }
    }
    fputs("\nEach command has --help. `postern serve --help` lists the settings.\n", output);
}

const char *help_default_of(const struct setting *setting)
{
    if (setting->default_value != NULL) {
        return setting->default_value;
    }
    return setting->default_description != NULL ? setting->default_description : "none";
}

static const char *argument_to_text(struct arena *arena, const struct argument *argument)
{
    if (argument->flag == NULL || argument->placeholder == NULL) {
        return argument->flag == NULL ? argument->placeholder : argument->flag;
    }
    return arena_format(arena, "%s %s", argument->flag, argument->placeholder);
}

static void list_settings(struct arena *arena, const struct setting *table)
{
    puts("\nSettings. --public-url is also POSTERN_PUBLIC_URL, or public_url in the file of "
         "--config;"
         "\nthe earlier wins.\n");
    for (const struct setting *setting = table; setting->name != NULL; setting++) {
        printf("  %s (default: %s)\n      %s\n", setting_flag_name(arena, setting),
               help_default_of(setting), setting->help);
    }
}

void help_describe(struct arena *arena, const struct command *command,
                   const struct setting *settings)
{
    static const struct argument none[] = {{0}};
    const struct argument *arguments = command->arguments != NULL ? command->arguments : none;
    printf("Usage: postern %s", command->name);
    for (const struct argument *argument = arguments; argument->field.name != NULL; argument++) {
        printf(argument->field.is_required ? " %s%s" : " [%s]%s", argument_to_text(arena, argument),
               argument->field.type == FIELD_LIST ? "..." : "");
    }
    printf("\n\n%s.\n\n", command->summary);
    for (const struct argument *argument = arguments; argument->field.name != NULL; argument++) {
        printf("  %-24s %s\n", argument_to_text(arena, argument), argument->field.help);
    }
    printf("  %-24s %s\n", "--config FILE", "Read settings from an INI file.");
    if (settings != NULL) {
        list_settings(arena, settings);
    } else {
        printf("  %-24s %s\n", "--data FOLDER",
               "The data folder; any setting can be given like this.");
    }
}

const char *help_argument_name(const struct command *command, const char *name)
{
    const struct argument *argument = command->arguments;
    for (; argument != NULL && argument->field.name != NULL; argument++) {
        if (string_equals(argument->field.name, name)) {
            return argument->flag != NULL ? argument->flag : argument->placeholder;
        }
    }
    return name;
}
