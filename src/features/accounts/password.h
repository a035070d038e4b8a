/* Hashing passwords, and the rules that a new one must meet.
 *
 * These functions are slow on purpose, so routes that call them run in POOL_PASSWORD. A password is
 * normalised to its composed Unicode form, so that it is the same from any keyboard. */
#pragma once

#include "core/task.h"

enum {
    MAX_PASSWORD_LENGTH = 1024
};

/* Hashes a password with Argon2id. The result is the standard encoded form, which includes the salt
 * and the costs. */
const struct error *password_hash(struct task *task, const char *password,
                                  const char **hash) MUST_CHECK;

/* Checks a password against a hash. A NULL hash matches nothing, but takes as long to check as a
 * real one. */
const struct error *password_verify(struct task *task, const char *hash, const char *password,
                                    bool *matches) MUST_CHECK;

/* Sets `*problem` to one field error that lists every rule the password breaks, or to NULL. The
 * password must not match any of `old_hashes`. */
const struct error *password_validate(struct task *task, const char *password, const char *username,
                                      struct strings old_hashes, const char **problem) MUST_CHECK;
