/* The command line. */
#pragma once

/* Runs the command that `words` name. `words` is argv without the program's name, and ends with
 * NULL. Returns the exit status: 0 for success, 1 for a failure, or 2 for a usage error. */
int cli_run(char *const *words, char *const *environment);
