/* Builds the application from its settings. Everything goes with the arena, in reverse order. */
#pragma once

#include "route/exchange.h"

/* Where the data folder has the SQLite file and the stored files. */
const char *app_database_path(struct arena *arena, const struct settings *settings);
const char *app_files_path(struct arena *arena, const struct settings *settings);

/* Opens storage, creating and migrating it as needed. Refuses a site that has lost its database or
 * its files. A server also makes sure that Redis and the bucket answer; a command needs neither
 * until it stores a file. */
const struct error *app_open(struct arena *arena, const struct settings *settings, bool is_server,
                             struct services **opened) MUST_CHECK;

/* app_open() for a command, but takes files/ for the site's own whatever it holds. */
const struct error *app_open_accepting_files(struct arena *arena, const struct settings *settings,
                                             struct services **opened) MUST_CHECK;

/* The halves of app_open(), for a command that puts other records in place between them. They take
 * an empty database and an empty files/ for no loss, and the second marks the folder as in use. */
const struct error *app_open_storage(struct arena *arena, const struct settings *settings,
                                     bool is_server, struct services **opened) MUST_CHECK;
const struct error *app_load_keys(struct db *db, struct services *services) MUST_CHECK;

/* Until the arena is freed, keeps servers from running on the data folder; or, for a server, keeps
 * away the commands that need it for themselves. */
const struct error *app_claim_folder(struct arena *arena, const struct settings *settings,
                                     bool is_exclusive) MUST_CHECK;

/* Starts what only a server needs, the cache and the writer, and builds what answers requests. */
const struct error *app_start(struct arena *arena, const struct services *services,
                              struct application *application) MUST_CHECK;

/* For a command that prints URLs: unless the settings say where the server is, takes the URL that
 * the last server on this data had. */
const struct error *app_adopt_served_url(struct task *task, struct settings *settings) MUST_CHECK;
