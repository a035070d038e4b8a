/* The two keys of an installation. */
#pragma once

#include "config/settings.h"
#include "db/db.h"

struct keyring {
    struct digest app_key; /* never used as it is: see keyring_derive() */
    struct digest encryption_key;
};

/* Takes each key from the settings, else from the data folder, else makes it there. The database
 * remembers their fingerprints and other keys are refused, since under them every issued link
 * would silently stop working. */
const struct error *keyring_load(struct db *db, const struct settings *settings,
                                 struct keyring *keyring) MUST_CHECK;

/* Whether the database has a key on record, as it has from the first start of its site. */
const struct error *keyring_is_recorded(struct db *db, bool *is_recorded) MUST_CHECK;

/* Refuses a key that is not the one which the database has on record as `name`. */
const struct error *keyring_check(struct db *db, const char *name,
                                  const struct digest *key) MUST_CHECK;

/* Puts another key on record. */
const struct error *keyring_record(struct db *db, const char *name,
                                   const struct digest *key) MUST_CHECK;

/* Writes a new encryption_key beside the old one in the data folder. keyring_load() moves it into
 * place once it is on record, so no crash can leave the folder without the right key. */
const struct error *keyring_stage(struct arena *arena, const struct settings *settings,
                                  const char *key) MUST_CHECK;

/* Reads a key as the settings take it. */
bool keyring_parse(struct arena *arena, struct text text, struct digest *key);

/* The key for one use of app_key. `purpose` is part of the stored format and never changes. */
struct digest keyring_derive(const struct keyring *keyring, const char *purpose);

/* A key as its file holds it. */
struct text keyring_write(struct arena *arena, const struct digest *key);

/* A new key, as the settings take it. */
const char *keyring_generate(struct arena *arena);
