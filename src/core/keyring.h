/* The two keys of an installation. */
#pragma once

#include "config/settings.h"
#include "db/db.h"

struct keyring {
    struct digest app_key; /* never used directly: see keyring_derive() */
    struct digest encryption_key;
};

/* Takes each key from the settings, or else from the data folder, where it is generated if it is
 * missing. The database stores the keys' fingerprints. Different keys are refused, since under them
 * every issued link would silently stop working. */
const struct error *keyring_load(struct db *db, const struct settings *settings,
                                 struct keyring *keyring) MUST_CHECK;

/* Whether the database has a key on record, as it has from the first start of its site. */
const struct error *keyring_is_recorded(struct db *db, bool *is_recorded) MUST_CHECK;

/* Refuses a key that is not the one which the database has on record as `name`. */
const struct error *keyring_check(struct db *db, const char *name,
                                  const struct digest *key) MUST_CHECK;

/* Records the fingerprint of `key` as `name`, in place of the previous one. */
const struct error *keyring_record(struct db *db, const char *name,
                                   const struct digest *key) MUST_CHECK;

/* Writes a new encryption_key beside the old one in the data folder. keyring_load() moves it into
 * place once it is on record, so no crash can leave the folder without the right key. */
const struct error *keyring_stage(struct arena *arena, const struct settings *settings,
                                  const char *key) MUST_CHECK;

/* Parses a key from base64, which is its form in the settings. */
bool keyring_parse(struct arena *arena, struct text text, struct digest *key);

/* Derives the key for one use of app_key. `purpose` is part of the stored format and never
 * changes. */
struct digest keyring_derive(const struct keyring *keyring, const char *purpose);

/* Encodes a key as the contents of its file. */
struct text keyring_write(struct arena *arena, const struct digest *key);

/* Generates a random key, in base64. */
const char *keyring_generate(struct arena *arena);
