#include "blob/file_digest.h"

#include "base/text/encoding.h"

struct file_digest file_digest_new(struct arena *arena)
{
    return (struct file_digest){.hasher = hasher_new(arena)};
}

void file_digest_add(struct file_digest *digest, struct text bytes)
{
    hasher_add(digest->hasher, bytes);
    utf8_check_add(&digest->utf8, bytes);
}

const char *file_digest_save(struct arena *arena, const struct file_digest *digest)
{
    struct text pending = {digest->utf8.pending, digest->utf8.pending_length};
    json_t *state = json_build(arena, "{s:s, s:b, s:s}", "sha256",
                               base64_encode(arena, hasher_save(arena, digest->hasher), BASE64_URL),
                               "is_binary", digest->utf8.has_failed, "last_character",
                               base64_encode(arena, pending, BASE64_URL));
    return json_write(arena, state).bytes;
}

static bool decode_member(struct arena *arena, const json_t *state, const char *name,
                          struct text *bytes)
{
    return base64_decode(arena, json_text(json_object_get(state, name)), BASE64_URL, bytes);
}

const struct error *file_digest_restore(struct arena *arena, const char *state, int64_t size,
                                        struct file_digest *digest)
{
    const json_t *members = json_read(arena, state);
    struct text hash_state;
    struct text pending;
    *digest = file_digest_new(arena);
    if (!decode_member(arena, members, "sha256", &hash_state) ||
        !hasher_restore(digest->hasher, hash_state, size) ||
        !decode_member(arena, members, "last_character", &pending) ||
        pending.length > sizeof digest->utf8.pending) {
        return error_fault(arena, ERROR_INTERNAL, "the saved digest of an upload is damaged");
    }
    digest->utf8.has_failed = json_get_boolean(members, "is_binary");
    digest->utf8.pending_length = pending.length;
    memcpy(digest->utf8.pending, pending.bytes, pending.length);
    return NULL;
}

void file_digest_finish(const struct file_digest *digest, struct spool *spool)
{
    spool->hasher = digest->hasher;
    spool->utf8 = digest->utf8;
    spool_finish(spool);
}
