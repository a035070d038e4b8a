/* What is computed over a file's bytes as they arrive. It can be saved and continued in another
 * process, so a file that comes in many requests is never read back. */
#pragma once

#include "blob/spool.h"

struct file_digest {
    struct hasher *hasher;
    struct utf8_check utf8;
};

/* The digest of no bytes. */
struct file_digest file_digest_new(struct arena *arena);

void file_digest_add(struct file_digest *digest, struct text bytes);

/* The state as text, which is the same on every kind of machine. */
const char *file_digest_save(struct arena *arena, const struct file_digest *digest);

/* Continues from a state that was saved after `size` bytes. */
const struct error *file_digest_restore(struct arena *arena, const char *state, int64_t size,
                                        struct file_digest *digest) MUST_CHECK;

/* Makes the digest that of `spool`, and finishes the spool. */
void file_digest_finish(const struct file_digest *digest, struct spool *spool);
