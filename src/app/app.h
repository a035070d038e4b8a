/* Builds the application from its settings. Freeing the arena stops every part, in the reverse
 * order of their start. */
#pragma once

#include "route/exchange.h"

/* The paths of the SQLite file and of the stored files in the data folder. */
const char *app_database_path(struct arena *arena, const struct settings *settings);
const char *app_files_path(struct arena *arena, const struct settings *settings);

/* Opens storage, creating and migrating it as needed. Refuses a site that has lost its database or
 * its files. A server also makes sure that Redis and the bucket answer; a command needs neither
 * until it stores a file. */
const struct error *app_open(struct arena *arena, const struct settings *settings, bool is_server,
                             struct services **opened) MUST_CHECK;

/* Like app_open() for a command, but accepts files/ as the site's own, whatever it holds. */
const struct error *app_open_accepting_files(struct arena *arena, const struct settings *settings,
                                             struct services **opened) MUST_CHECK;

/* The two halves of app_open(), for a command that replaces the records between them. Neither
 * treats an empty database or an empty files/ as a loss. The second marks the folder as in use. */
const struct error *app_open_storage(struct arena *arena, const struct settings *settings,
                                     bool is_server, struct services **opened) MUST_CHECK;
const struct error *app_load_keys(struct db *db, struct services *services) MUST_CHECK;

/* Locks the data folder until the arena is freed. Servers share the lock. A command that needs the
 * folder to itself takes it exclusively. */
const struct error *app_claim_folder(struct arena *arena, const struct settings *settings,
                                     bool is_exclusive) MUST_CHECK;

/* Starts what only a server needs, which is the cache and the background writer, and builds the
 * request pipeline. */
const struct error *app_start(struct arena *arena, const struct services *services,
                              struct application *application) MUST_CHECK;

/* For a command that prints URLs: unless the settings say where the server is, uses the public URL
 * of the last server that ran on this data. */
const struct error *app_adopt_served_url(struct task *task, struct settings *settings) MUST_CHECK;
