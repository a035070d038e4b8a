/* Secrets that the server must be able to read back, by name. Each is stored as crypto_seal()
 * writes it, under encryption_key. */
#pragma once

#include "core/task.h"

/* Stores the secret, in place of any other; NULL deletes it. */
const struct error *vault_put(struct task *task, const char *name, const char *secret) MUST_CHECK;

/* Reads the secret `name`; `*secret` is NULL if there is none. A secret that cannot be decrypted
 * gives an error that names it. */
const struct error *vault_get(struct task *task, const char *name, const char **secret) MUST_CHECK;

struct rekey_counts {
    int64_t values;
    int64_t were_clear;
};

/* Inside a transaction: encrypts every value under `key`, and makes that the installation's key. */
const struct error *vault_rekey(struct task *task, const struct digest *key,
                                struct rekey_counts *done) MUST_CHECK;
