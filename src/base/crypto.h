/* Randomness, hashes, message authentication and encryption, from OpenSSL and Nettle. */
#pragma once

#include "base/text.h"

enum {
    DIGEST_SIZE = 32
};

/* A SHA-256 or HMAC-SHA-256 value. Keys have the same size, and use this type too. */
struct digest {
    char bytes[DIGEST_SIZE];
};

/* A SHA-256 in progress. */
struct hasher;

/* Views a digest's bytes. */
static inline struct text digest_text(const struct digest *digest)
{
    return (struct text){digest->bytes, sizeof digest->bytes};
}

/* Fills `bytes` from the system's generator. The process ends if there is none. */
void crypto_random(void *bytes, size_t size);

/* `size` random bytes in hexadecimal. */
char *crypto_random_hex(struct arena *arena, size_t size);

/* SHA-256, as bytes or in hexadecimal, which is how random secrets are stored. */
struct digest crypto_sha256(struct text message);
char *crypto_sha256_hex(struct arena *arena, struct text message);

/* SHA-512 in hexadecimal, for protocols that demand it. */
char *crypto_sha512_hex(struct arena *arena, struct text message);

/* HMAC-SHA-256. */
struct digest crypto_hmac(const struct digest *key, struct text message);

/* HMAC-SHA-256 with a key of any length, such as one that another party has chosen. */
struct digest crypto_hmac_with(struct text key, struct text message);

/* HMAC-SHA-1, for protocols that demand it. */
struct text crypto_hmac_sha1(struct arena *arena, struct text key, struct text message);

/* crypto_hmac() in half the time, for a key that is used often. Any thread may use a signer. */
const struct signer *signer_new(struct arena *arena, const struct digest *key);
struct digest signer_sign(const struct signer *signer, struct text message);

/* Compares in constant time: the time taken depends only on the lengths. */
bool crypto_equals(struct text left, struct text right);

/* SHA-256 of a message that comes in pieces. The hasher is released with the arena. */
struct hasher *hasher_new(struct arena *arena);
void hasher_add(struct hasher *hasher, struct text piece);
struct digest hasher_finish(struct hasher *hasher);

/* These export the state of an unfinished hash, and continue from one that was exported after
 * `length` bytes. False if the state does not fit that length. */
struct text hasher_save(struct arena *arena, const struct hasher *hasher);
bool hasher_restore(struct hasher *hasher, struct text state, int64_t length);

/* MD5 of a message that comes in pieces. It is a checksum for protocols that demand it, and
 * protects nothing. */
struct md5 *md5_new(struct arena *arena);
void md5_add(struct md5 *md5, struct text piece);
struct text md5_finish(struct md5 *md5);

/* Encrypts with AES-256-GCM under a fresh IV, as "iv:tag:ciphertext" with each part in base64. */
const char *crypto_seal(struct arena *arena, const struct digest *key, struct text plain);

/* Undoes crypto_seal(). False if the value is malformed, changed, or under another key. A NUL
 * follows the result. */
bool crypto_unseal(struct arena *arena, const struct digest *key, struct text sealed,
                   struct text *plain);
