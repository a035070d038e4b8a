/* The text of --help, written from the tables of commands and settings. */
#pragma once

#include "cli/command.h"

#include <stdio.h>

/* Whether the command's name is `group` or starts with that word. A NULL group matches every
 * command. */
bool command_is_in_group(const struct command *command, const char *group);

/* Lists the commands of a group. */
void help_list_commands(FILE *output, const struct command *const *commands, const char *group);

/* Describes one command on standard output. */
void help_describe(struct arena *arena, const struct command *command,
                   const struct setting *settings);

/* What the user types for the command's field `name`. */
const char *help_argument_name(const struct command *command, const char *name);

/* A setting's default, in words if it has no plain value. */
const char *help_default_of(const struct setting *setting);
