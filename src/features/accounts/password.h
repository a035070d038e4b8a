/* Hashing passwords, and the rules that a new one must meet.
 *
 * All of it is slow on purpose, so routes that use it run in POOL_PASSWORD. A password is taken in
 * its composed Unicode form, so that it is the same from any keyboard. */
#pragma once

#include "core/task.h"

enum {
    MAX_PASSWORD_LENGTH = 1024
};

/* Argon2id, in the usual encoded form, which holds its own salt and costs. */
const struct error *password_hash(struct task *task, const char *password,
                                  const char **hash) MUST_CHECK;

/* Whether the password has this hash. A NULL hash takes as long as any other, and matches nothing.
 */
const struct error *password_verify(struct task *task, const char *hash, const char *password,
                                    bool *matches) MUST_CHECK;

/* Gives every rule that the password breaks, as one reason for its field, or NULL. `old_hashes` are
 * those that it must not have. */
const struct error *password_validate(struct task *task, const char *password, const char *username,
                                      struct strings old_hashes, const char **problem) MUST_CHECK;
