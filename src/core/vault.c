#include "core/vault.h"

#include "core/keyring.h"

#define LOCK "vault"

static const struct error *write_value(struct db *db, const char *name, const struct digest *key,
                                       struct text secret)
{
    return db_change(db,
                     "INSERT INTO vault (name, value) VALUES ($1, $2) ON CONFLICT (name)"
                     " DO UPDATE SET value = excluded.value",
                     VALUES(db_text(name), db_text(crypto_seal(db->arena, key, secret))), NULL);
}

/* A node that was left running through a rekey must not add values under the old key. */
static const struct error *put(struct task *task, const char *name, const char *secret)
{
    const struct digest *key = &task->services->keyring->encryption_key;
    TRY(db_lock(&task->db, LOCK));
    TRY(keyring_check(&task->db, "encryption_key", key));
    return write_value(&task->db, name, key, text_of(secret));
}

const struct error *vault_put(struct task *task, const char *name, const char *secret)
{
    if (secret == NULL) {
        return db_change(&task->db, "DELETE FROM vault WHERE name = $1", VALUES(db_text(name)),
                         NULL);
    }
    return IN_TRANSACTION(&task->db, put(task, name, secret));
}

/* Recognises the form iv:tag:ciphertext by the length of the IV or by the base64 padding of the
 * tag. Either sign is enough. Otherwise a rekey would mistake a damaged value for plaintext, and
 * encrypt it as if it were the secret. */
static bool looks_encrypted(struct text value)
{
    enum {
        IV_LENGTH = 16,
        TAG_LENGTH = 24
    };
    return value.length > IV_LENGTH + TAG_LENGTH &&
           (text_find(value, TEXT(":")) == IV_LENGTH ||
            text_find(value, TEXT("==:")) != TEXT_NOT_FOUND);
}

static const struct error *read_value(struct task *task, const struct row *row, struct text *secret)
{
    struct text value = text_of(row_text(row, "value"));
    if (crypto_unseal(task->arena, &task->services->keyring->encryption_key, value, secret)) {
        return NULL;
    }
    return error_fault(
        task->arena, ERROR_INTERNAL, "the secret %s cannot be decrypted: %s", row_text(row, "name"),
        looks_encrypted(value)
            ? "it has been changed, or is under another encryption_key; enter it again"
            : "it is not in the form iv:tag:ciphertext; if it is in the clear, run postern rekey");
}

const struct error *vault_get(struct task *task, const char *name, const char **secret)
{
    const struct row *row = NULL;
    struct text plain = {0};
    TRY(db_select(&task->db, "SELECT * FROM vault WHERE name = $1", VALUES(db_text(name)), &row));
    if (row != NULL) {
        TRY(read_value(task, row, &plain));
    }
    *secret = plain.bytes;
    return NULL;
}

const struct error *vault_rekey(struct task *task, const struct digest *key,
                                struct rekey_counts *done)
{
    const struct row *row = NULL;
    TRY(db_lock(&task->db, LOCK));
    TRY(db_select(&task->db, "SELECT * FROM vault", NO_VALUES, &row));
    for (*done = (struct rekey_counts){0}; row != NULL; row = row->next, done->values++) {
        struct text secret = text_of(row_text(row, "value"));
        bool is_plaintext = !looks_encrypted(secret);
        done->were_clear += is_plaintext;
        if (!is_plaintext) {
            TRY(read_value(task, row, &secret));
        }
        TRY(write_value(&task->db, row_text(row, "name"), key, secret));
    }
    return keyring_record(&task->db, "encryption_key", key);
}
