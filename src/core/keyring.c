#include "core/keyring.h"

#include "base/files.h"
#include "base/text/encoding.h"
#include "db/installation.h"

#include <stdio.h>
#include <unistd.h>

#define STAGED_SUFFIX ".new"

const char *keyring_generate(struct arena *arena)
{
    struct digest key;
    crypto_random(&key, sizeof key);
    return base64_encode(arena, digest_text(&key), BASE64_STANDARD);
}

struct text keyring_write(struct arena *arena, const struct digest *key)
{
    return text_of(
        arena_format(arena, "%s\n", base64_encode(arena, digest_text(key), BASE64_STANDARD)));
}

struct digest keyring_derive(const struct keyring *keyring, const char *purpose)
{
    return crypto_hmac(&keyring->app_key, text_of(purpose));
}

bool keyring_parse(struct arena *arena, struct text text, struct digest *key)
{
    struct text bytes;
    if (!base64_decode(arena, text_trim(text), BASE64_STANDARD, &bytes) ||
        bytes.length != sizeof key->bytes) {
        return false;
    }
    memcpy(key->bytes, bytes.bytes, bytes.length);
    return true;
}

static const char *fingerprint_name(struct arena *arena, const char *name)
{
    return arena_format(arena, "%s_fingerprint", name);
}

static const char *fingerprint_of(struct arena *arena, const struct digest *key)
{
    struct digest digest = crypto_hmac(key, TEXT("fingerprint"));
    return hex_encode(arena, digest_text(&digest));
}

const struct error *keyring_record(struct db *db, const char *name, const struct digest *key)
{
    return installation_set(db, fingerprint_name(db->arena, name), fingerprint_of(db->arena, key));
}

const struct error *keyring_is_recorded(struct db *db, bool *is_recorded)
{
    const char *recorded = NULL;
    TRY(installation_get(db, fingerprint_name(db->arena, "app_key"), &recorded));
    *is_recorded = recorded != NULL;
    return NULL;
}

const struct error *keyring_check(struct db *db, const char *name, const struct digest *key)
{
    const char *fingerprint = fingerprint_of(db->arena, key);
    const char *recorded = NULL;
    TRY(installation_get(db, fingerprint_name(db->arena, name), &recorded));
    if (recorded == NULL) {
        TRY(installation_set_if_absent(db, fingerprint_name(db->arena, name), fingerprint,
                                       &recorded));
    }
    if (!string_equals(recorded, fingerprint)) {
        return error_fault(db->arena, ERROR_INTERNAL,
                           "%s is not the key that this database was made with; use that one",
                           name);
    }
    return NULL;
}

const struct error *keyring_stage(struct arena *arena, const struct settings *settings,
                                  const char *key)
{
    const char *path = arena_format(arena, "%s/encryption_key" STAGED_SUFFIX, settings->data);
    unlink(path);
    return file_create_once(arena, path, text_of(arena_format(arena, "%s\n", key)));
}

static const struct error *adopt_staged(struct arena *arena, const char *path, const char *recorded)
{
    const char *staged = arena_format(arena, "%s" STAGED_SUFFIX, path);
    struct text contents = TEXT("");
    struct digest key;
    if (file_read(arena, staged, KIB, &contents) != NULL || !keyring_parse(arena, contents, &key) ||
        !string_equals(fingerprint_of(arena, &key), recorded)) {
        return NULL;
    }
    return rename(staged, path) == 0 ? folder_sync(arena, path_parent(arena, path))
                                     : error_from_errno(arena, "cannot replace %s", path);
}

static const struct error *read_key_file(struct arena *arena, const char *path, const char *name,
                                         bool may_create, struct digest *key)
{
    struct text contents = TEXT("");
    const struct error *error = file_read(arena, path, KIB, &contents);
    if (error != NULL && error->kind == ERROR_NOT_FOUND) {
        if (!may_create) {
            return error_fault(arena, ERROR_INTERNAL,
                               "this database was made with an %s that is neither set nor in %s;"
                               " set it or restore that file",
                               name, path);
        }
        const char *line = arena_format(arena, "%s\n", keyring_generate(arena));
        TRY(file_create_once(arena, path, text_of(line)));
        error = file_read(arena, path, KIB, &contents);
    }
    TRY(error);
    if (!keyring_parse(arena, contents, key)) {
        return error_fault(arena, ERROR_INTERNAL,
                           "%s must hold %s as 32 bytes in base64; restore the file", path, name);
    }
    return NULL;
}

static const struct error *load_key(struct db *db, const char *folder, const char *name,
                                    const struct digest *from_settings, struct digest *key)
{
    struct arena *arena = db->arena;
    const char *recorded = NULL;
    TRY(installation_get(db, fingerprint_name(arena, name), &recorded));
    if (from_settings != NULL) {
        *key = *from_settings;
    } else {
        const char *path = arena_format(arena, "%s/%s", folder, name);
        TRY(adopt_staged(arena, path, recorded));
        TRY(read_key_file(arena, path, name, recorded == NULL, key));
    }
    return keyring_check(db, name, key);
}

const struct error *keyring_load(struct db *db, const struct settings *settings,
                                 struct keyring *keyring)
{
    TRY(load_key(db, settings->data, "app_key", settings->app_key, &keyring->app_key));
    return load_key(db, settings->data, "encryption_key", settings->encryption_key,
                    &keyring->encryption_key);
}
