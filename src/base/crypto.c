/* OpenSSL 3 deprecates SHA256_Init() and its kin, but nothing else there can export the state of a
 * hash in progress. */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "base/crypto.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/text/encoding.h"

#include <nettle/hmac.h>
#include <nettle/md5.h>
#include <nettle/sha2.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>

#include <arpa/inet.h>
#include <limits.h>
#include <openssl/rand.h>
#include <openssl/sha.h>
#include <stdlib.h>

enum {
    IV_SIZE = 12,
    TAG_SIZE = 16
};

struct signer {
    struct hmac_sha256_ctx keyed;
};

struct hasher {
    SHA256_CTX context;
};

struct md5 {
    struct md5_ctx context;
    char digest[MD5_DIGEST_SIZE];
};

/* OpenSSL's calls fail only if the library is broken, and going on would mean predictable
 * secrets. */
static void require(bool has_succeeded, const char *what)
{
    if (!has_succeeded) {
        log_error("OpenSSL cannot provide %s", what);
        abort();
    }
}

void crypto_random(void *bytes, size_t size)
{
    require(RAND_bytes(bytes, (int)size) == 1, "random bytes");
}

char *crypto_random_hex(struct arena *arena, size_t size)
{
    char *bytes = arena_allocate(arena, size);
    crypto_random(bytes, size);
    return hex_encode(arena, (struct text){bytes, size});
}

/* Short messages go through Nettle. OpenSSL 3 takes locks and allocates on each call, which costs
 * several times the hash itself. */
struct digest crypto_sha256(struct text message)
{
    struct digest digest;
    struct sha256_ctx context;
    sha256_init(&context);
    sha256_update(&context, message.length, (const uint8_t *)message.bytes);
    sha256_digest(&context, sizeof digest.bytes, (uint8_t *)digest.bytes);
    return digest;
}

char *crypto_sha256_hex(struct arena *arena, struct text message)
{
    struct digest digest = crypto_sha256(message);
    return hex_encode(arena, digest_text(&digest));
}

char *crypto_sha512_hex(struct arena *arena, struct text message)
{
    char digest[SHA512_DIGEST_SIZE];
    struct sha512_ctx context;
    sha512_init(&context);
    sha512_update(&context, message.length, (const uint8_t *)message.bytes);
    sha512_digest(&context, sizeof digest, (uint8_t *)digest);
    return hex_encode(arena, (struct text){digest, sizeof digest});
}

struct digest crypto_hmac(const struct digest *key, struct text message)
{
    return crypto_hmac_with(digest_text(key), message);
}

struct digest crypto_hmac_with(struct text key, struct text message)
{
    struct digest digest;
    struct hmac_sha256_ctx context;
    hmac_sha256_set_key(&context, key.length, (const uint8_t *)key.bytes);
    hmac_sha256_update(&context, message.length, (const uint8_t *)message.bytes);
    hmac_sha256_digest(&context, sizeof digest.bytes, (uint8_t *)digest.bytes);
    return digest;
}

struct text crypto_hmac_sha1(struct arena *arena, struct text key, struct text message)
{
    char *digest = arena_allocate(arena, SHA1_DIGEST_SIZE);
    struct hmac_sha1_ctx context;
    hmac_sha1_set_key(&context, key.length, (const uint8_t *)key.bytes);
    hmac_sha1_update(&context, message.length, (const uint8_t *)message.bytes);
    hmac_sha1_digest(&context, SHA1_DIGEST_SIZE, (uint8_t *)digest);
    return (struct text){digest, SHA1_DIGEST_SIZE};
}

const struct signer *signer_new(struct arena *arena, const struct digest *key)
{
    struct signer *signer = ARENA_NEW(arena, struct signer);
    hmac_sha256_set_key(&signer->keyed, sizeof key->bytes, (const uint8_t *)key->bytes);
    return signer;
}

struct digest signer_sign(const struct signer *signer, struct text message)
{
    struct digest digest;
    struct hmac_sha256_ctx context = signer->keyed;
    hmac_sha256_update(&context, message.length, (const uint8_t *)message.bytes);
    hmac_sha256_digest(&context, sizeof digest.bytes, (uint8_t *)digest.bytes);
    return digest;
}

bool crypto_equals(struct text left, struct text right)
{
    return left.length == right.length && CRYPTO_memcmp(left.bytes, right.bytes, left.length) == 0;
}

struct hasher *hasher_new(struct arena *arena)
{
    struct hasher *hasher = ARENA_NEW(arena, struct hasher);
    require(SHA256_Init(&hasher->context) == 1, "SHA-256");
    return hasher;
}

void hasher_add(struct hasher *hasher, struct text piece)
{
    require(SHA256_Update(&hasher->context, piece.bytes, piece.length) == 1, "SHA-256");
}

struct digest hasher_finish(struct hasher *hasher)
{
    struct digest digest;
    require(SHA256_Final((unsigned char *)digest.bytes, &hasher->context) == 1, "SHA-256");
    return digest;
}

/* The state is the eight chaining words in network byte order, and then the incomplete block. */
struct text hasher_save(struct arena *arena, const struct hasher *hasher)
{
    const SHA256_CTX *context = &hasher->context;
    uint32_t words[COUNT_OF(context->h)];
    for (size_t index = 0; index < COUNT_OF(words); index++) {
        words[index] = htonl(context->h[index]);
    }
    return TEXT_JOIN(arena, {(const char *)words, sizeof words},
                     {(const char *)context->data, context->num});
}

bool hasher_restore(struct hasher *hasher, struct text state, int64_t length)
{
    SHA256_CTX *context = &hasher->context;
    uint32_t words[COUNT_OF(context->h)];
    context->num = (unsigned)(length % (int64_t)sizeof context->data);
    if (state.length != sizeof words + context->num) {
        return false;
    }
    memcpy(words, state.bytes, sizeof words);
    for (size_t index = 0; index < COUNT_OF(words); index++) {
        context->h[index] = ntohl(words[index]);
    }
    memcpy(context->data, state.bytes + sizeof words, context->num);
    uint64_t bits = (uint64_t)length * CHAR_BIT;
    context->Nl = (SHA_LONG)bits;
    context->Nh = (SHA_LONG)(bits >> (sizeof context->Nl * CHAR_BIT));
    return true;
}

/* Nettle computes it, because OpenSSL refuses MD5 in FIPS mode. */
struct md5 *md5_new(struct arena *arena)
{
    struct md5 *md5 = ARENA_NEW(arena, struct md5);
    md5_init(&md5->context);
    return md5;
}

void md5_add(struct md5 *md5, struct text piece)
{
    md5_update(&md5->context, piece.length, (const uint8_t *)piece.bytes);
}

struct text md5_finish(struct md5 *md5)
{
    md5_digest(&md5->context, sizeof md5->digest, (uint8_t *)md5->digest);
    return (struct text){md5->digest, sizeof md5->digest};
}

/* Encrypting fills in `tag`; decrypting checks it. */
static bool run_gcm(bool encrypts, const struct digest *key, const char *iv, char *tag,
                    struct text input, char *output)
{
    EVP_CIPHER_CTX *context = memory_require(EVP_CIPHER_CTX_new());
    int length = 0;
    require(EVP_CipherInit_ex(context, EVP_aes_256_gcm(), NULL, (const unsigned char *)key->bytes,
                              (const unsigned char *)iv, encrypts) == 1 &&
                EVP_CipherUpdate(context, (unsigned char *)output, &length,
                                 (const unsigned char *)input.bytes, (int)input.length) == 1,
            "AES-256-GCM");
    bool has_succeeded =
        (encrypts || EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_GCM_SET_TAG, TAG_SIZE, tag) == 1) &&
        EVP_CipherFinal_ex(context, (unsigned char *)output + length, &length) == 1 &&
        (!encrypts || EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_GCM_GET_TAG, TAG_SIZE, tag) == 1);
    EVP_CIPHER_CTX_free(context);
    return has_succeeded;
}

const char *crypto_seal(struct arena *arena, const struct digest *key, struct text plain)
{
    char iv[IV_SIZE];
    char tag[TAG_SIZE];
    char *ciphertext = arena_reserve(arena, plain.length + 1);
    crypto_random(iv, sizeof iv);
    require(run_gcm(true, key, iv, tag, plain, ciphertext), "AES-256-GCM");
    return arena_format(
        arena, "%s:%s:%s", base64_encode(arena, (struct text){iv, sizeof iv}, BASE64_STANDARD),
        base64_encode(arena, (struct text){tag, sizeof tag}, BASE64_STANDARD),
        base64_encode(arena, (struct text){ciphertext, plain.length}, BASE64_STANDARD));
}

bool crypto_unseal(struct arena *arena, const struct digest *key, struct text sealed,
                   struct text *plain)
{
    struct text iv;
    struct text tag;
    struct text ciphertext;
    if (!base64_decode(arena, text_cut(&sealed, ':'), BASE64_STANDARD, &iv) ||
        !text_has(sealed, ':') ||
        !base64_decode(arena, text_cut(&sealed, ':'), BASE64_STANDARD, &tag) ||
        !base64_decode(arena, sealed, BASE64_STANDARD, &ciphertext) || iv.length != IV_SIZE ||
        tag.length != TAG_SIZE) {
        return false;
    }
    char *output = arena_allocate(arena, ciphertext.length + 1);
    *plain = (struct text){output, ciphertext.length};
    return run_gcm(false, key, iv.bytes, text_copy(arena, tag), ciphertext, output);
}
